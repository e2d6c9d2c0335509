// Ties the instances' `onReady` and `onClose` to Fastify's hooks.
import type { FastifyInstance } from 'fastify'

interface Living {
  onReady?(): unknown
  onClose?(): unknown
}

export class Lifecycle {
  readonly #fastify: FastifyInstance
  /** Those that are still to be closed. */
  readonly #open = new Set<Living>()

  constructor(fastify: FastifyInstance) {
    this.#fastify = fastify
  }

  /** Fastify runs `onReady` hooks in their order, and `onClose` hooks in reverse. */
  add(instance: Living): void {
    if (typeof instance?.onReady === 'function')
      this.#fastify.addHook('onReady', () => this.closingOnFailure(async () => void (await instance.onReady?.())))
    if (typeof instance?.onClose !== 'function') return
    this.#open.add(instance)
    this.#fastify.addHook('onClose', () => this.#close(instance))
  }

  /** A server that fails to start is seldom closed, and a pool or a timer would then keep its process alive. */
  async closingOnFailure(step: () => Promise<void>): Promise<void> {
    try {
      await step()
    } catch (error) {
      for (const instance of [...this.#open].reverse())
        await this.#close(instance).catch((err) =>
          this.#fastify.log.error({ err }, 'Start-up has failed, and so has an onClose'),
        )
      throw error
    }
  }

  async #close(instance: Living): Promise<void> {
    if (this.#open.delete(instance)) await instance.onClose?.()
  }
}
