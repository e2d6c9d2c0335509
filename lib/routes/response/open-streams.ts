import type { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { LIFE, type NotedRequest } from '../request-state.ts'

/** What has been told to stop gets this long to do so. */
export const GRACE = 2000

/** The responses that may never end, which would keep `app.close()` waiting. */
export class OpenStreams {
  readonly #open = new Set<() => void>()
  readonly #sources = new Set<Promise<void>>()
  #closing = false

  /** Without `end`, the stream has a moment to finish and is then broken off, so that it can't pass for whole. */
  add(stream: Readable, request: NotedRequest, end?: () => void): void {
    if (stream.destroyed) return
    let timer: NodeJS.Timeout | undefined
    const stop = (): void => {
      if (end) {
        end()
        request[LIFE]?.abort()
      }
      // Even an ended stream waits for a client that has stopped reading.
      timer = setTimeout(() => stream.destroy(new Error('The server is closing.')), GRACE).unref()
    }
    this.#open.add(stop)
    stream.once('close', () => {
      clearTimeout(timer)
      this.#open.delete(stop)
    })
    if (this.#closing) stop()
  }

  /** Notes when what feeds a stream has let go of its resources. */
  watch(stopped: Promise<void>): void {
    this.#sources.add(stopped)
    stopped.then(() => this.#sources.delete(stopped))
  }

  /** A generator's `finally` may still need what `onClose` takes away. Says whether all have stopped in time. */
  async stopped(): Promise<boolean> {
    const waiting = new AbortController()
    await Promise.race([Promise.all(this.#sources), sleep(GRACE, undefined, waiting).catch(() => {})])
    waiting.abort()
    return this.#sources.size === 0
  }

  close(): void {
    this.#closing = true
    for (const stop of this.#open) stop()
  }
}
