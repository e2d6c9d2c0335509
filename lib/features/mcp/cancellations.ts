// Since 2026 a client cancels a call by closing its response. An older one sends a notice in a request of its own.
import type { FastifyRequest } from 'fastify'

/** With no sessions, what a client sends with every request is all that tells it from another. */
function keyOf({ ip, url, headers }: FastifyRequest, id: unknown): string {
  const steady = Object.entries(headers).filter(([name]) => /auth|cookie|key|token|session|user/.test(name))
  return JSON.stringify([ip, url, steady.sort(), id])
}

/** The calls of older clients that are running in this process. */
export class Cancellations {
  readonly #running = new Map<string, Set<AbortController>>()

  async during<Result>(
    request: FastifyRequest,
    id: unknown,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const key = keyOf(request, id)
    const controller = new AbortController()
    const calls = this.#running.get(key) ?? new Set()
    this.#running.set(key, calls.add(controller))
    try {
      return await work(controller.signal)
    } finally {
      calls.delete(controller)
      if (calls.size === 0) this.#running.delete(key)
    }
  }

  /** Where two calls could be meant, neither is cancelled. */
  cancel(request: FastifyRequest, id: unknown): void {
    const [only, other] = this.#running.get(keyOf(request, id)) ?? []
    if (!other) only?.abort()
  }
}
