// What one operation has answered in this process.

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { HookSet } from '../../api/hooks.ts'

export interface Counted {
  calls: number
  /** Answers from 400 to 499. */
  refused: number
  /** Answers from 500 on. */
  errors: number
  /** In milliseconds. Null before the first call. */
  latency: { mean: number; p95: number; max: number } | null
}

/** Latencies are kept in classes that grow by a tenth, from 10 µs to some hours, so memory does not grow with calls. */
const SHORTEST = 0.01
const GROWTH = Math.log(1.1)
const CLASSES = 220

const IS_WATCHED = Symbol('is watched')
type Watched = FastifyRequest & { [IS_WATCHED]?: true }

const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000

export class Counts {
  readonly hooks: HookSet
  #calls = 0
  #refused = 0
  #errors = 0
  #total = 0
  #longest = 0
  #classes: Float64Array | undefined

  constructor() {
    // Not `onResponse`: Fastify's listeners for that hook cost a small request a twentieth of its time.
    const watch = (request: Watched, { raw }: FastifyReply): void => {
      if (request[IS_WATCHED]) return
      request[IS_WATCHED] = true
      const start = performance.now()
      let isCounted = false
      raw.on('finish', () => {
        // `inject` emits it twice.
        if (!isCounted) this.#add(raw.statusCode, performance.now() - start)
        isCounted = true
      })
    }
    this.hooks = {
      onRequest(request, reply, done) {
        watch(request, reply)
        done()
      },
      // The server's own `onRequest` hooks run first, and may fail the request.
      onError(request, reply, _, done) {
        watch(request, reply)
        done()
      },
    }
  }

  #add(status: number, time: number): void {
    this.#calls++
    if (status >= 500) this.#errors++
    else if (status >= 400) this.#refused++
    this.#total += time
    if (time > this.#longest) this.#longest = time
    this.#classes ??= new Float64Array(CLASSES)
    const index = Math.min(CLASSES - 1, Math.max(0, Math.ceil(Math.log(time / SHORTEST) / GROWTH)))
    this.#classes[index] = (this.#classes[index] as number) + 1
  }

  read(): Counted {
    const counted = { calls: this.#calls, refused: this.#refused, errors: this.#errors }
    if (!this.#classes) return { ...counted, latency: null }
    let below = 0
    const index = this.#classes.findIndex((count) => {
      below += count
      return below >= 0.95 * this.#calls
    })
    const p95 = Math.min(this.#longest, SHORTEST * Math.exp(index * GROWTH))
    const latency = { mean: rounded(this.#total / this.#calls), p95: rounded(p95), max: rounded(this.#longest) }
    return { ...counted, latency }
  }
}
