// The store as the features use it: with one kind of failure, a time limit, and writes that are not given up.
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import type { RedisClient, Store } from '../api/features/store.ts'
import type { Limits } from '../api/limits.ts'
import type { Awaitable } from '../api/unstated.ts'
import { messageOf, StoreFailed } from '../errors.ts'
import { propertyOf } from '../schema/model/values.ts'
import { MemoryStore } from './memory.ts'
import { NotSent } from './not-sent.ts'
import { RedisStore } from './redis.ts'

const PREFIX = 'fastify-services:'
const TIME_LIMIT = 5000
/** A claim that expired while its method ran would let a repeat in. */
const LEAST_CLAIM_TIME = 24 * 60 * 60_000
const RETRY_INTERVAL = 250
const RETRY_TIME = 5 * 60_000
/** While the store is down, each request that it fails could leave one. */
const MOST_RETRIES = 10_000

function inTime<Result>(pending: PromiseLike<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`it gave no answer in ${TIME_LIMIT} ms.`)), TIME_LIMIT)
    Promise.resolve(pending)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
  })
}

async function ask<Result>(question: () => Awaitable<Result>): Promise<Result> {
  try {
    const answer = question()
    return typeof answer === 'object' && answer !== null ? await inTime(answer as PromiseLike<Result>) : answer
  } catch (cause) {
    throw Object.assign(new StoreFailed(messageOf(cause)), { cause, headers: { 'retry-after': '1' } })
  }
}

/** A driver's result object is truthy whatever happened, and would let every repeat through. */
async function askWhether(method: string, question: () => Awaitable<boolean>): Promise<boolean> {
  const answer: unknown = await ask(question)
  if (typeof answer === 'boolean') return answer
  throw new StoreFailed(`${method} must give true or false.`)
}

export class Records {
  readonly #store: Store
  readonly #log: FastifyBaseLogger
  readonly #retries: { write: () => Promise<unknown>; until: number }[] = []
  #retrying: Promise<void> | undefined
  #isClosing = false

  constructor(given: Store | RedisClient | undefined, limits: Limits, scope: FastifyInstance) {
    if (!given) this.#store = new MemoryStore(limits.storeSize)
    else this.#store = 'add' in given && 'replace' in given ? given : new RedisStore(given)
    this.#log = scope.log
    scope.addHook('onClose', async () => {
      this.#isClosing = true
      await this.#retrying
    })
  }

  async get(key: string): Promise<string | undefined> {
    const value: unknown = (await ask(() => this.#store.get(PREFIX + key))) ?? undefined
    if (value === undefined || typeof value === 'string') return value
    throw new StoreFailed('get must give the string as it was stored.')
  }

  /** Sets a key that is absent, or that holds `expected`. Without a value, it removes the key. */
  swap(key: string, expected: string | undefined, value: string | undefined, ttl: number): Promise<boolean> {
    const store = this.#store
    if (value === undefined) return askWhether('remove', () => store.remove(PREFIX + key, expected as string))
    if (expected === undefined) return askWhether('add', () => store.add(PREFIX + key, value, ttl))
    return askWhether('replace', () => store.replace(PREFIX + key, expected, value, ttl))
  }

  /** Takes a key for one request, whose `mark` no other has. If it fails, the key is left as it was. */
  async claim(key: string, expected: string | undefined, mark: string, ttl: number): Promise<boolean> {
    try {
      return await this.swap(key, expected, mark, Math.max(ttl, LEAST_CLAIM_TIME))
    } catch (error) {
      // The write may have arrived though its answer did not.
      if (!(propertyOf(error, 'cause') instanceof NotSent)) this.#retry(() => this.swap(key, mark, expected, ttl))
      throw error
    }
  }

  /** Ends a claim. The method has run by now and its answer must go out, so a failure is tried again later. */
  async settle(key: string, mark: string, value: string | undefined, ttl: number): Promise<void> {
    try {
      await this.swap(key, mark, value, ttl)
    } catch (err) {
      this.#log.error({ err }, 'The outcome of a call could not be stored. It will be tried again.')
      this.#retry(() => this.swap(key, mark, value, ttl))
    }
  }

  #retry(write: () => Promise<unknown>): void {
    if (this.#retries.length >= MOST_RETRIES) return
    this.#retries.push({ write, until: performance.now() + RETRY_TIME })
    this.#retrying ??= this.#drain()
  }

  async #drain(): Promise<void> {
    const queue = this.#retries
    for (let first = queue[0]; first; first = queue[0]) {
      const isDone = await first.write().then(
        () => true,
        () => false,
      )
      if (isDone || performance.now() > first.until) queue.shift()
      else if (this.#isClosing) queue.length = 0
      else await sleep(RETRY_INTERVAL)
    }
    this.#retrying = undefined
  }
}
