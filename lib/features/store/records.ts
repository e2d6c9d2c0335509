// The store as the features use it: with one kind of failure, a time limit, and writes that are not given up.
import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import { beforeOnClose } from '../../api/close-order.ts'
import type { ChangeChannel, RedisClient, Store } from '../../api/features/store.ts'
import type { Limits } from '../../api/limits.ts'
import type { Awaitable } from '../../api/unstated.ts'
import { messageOf } from '../../errors.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { Full, NotSent, StoreFailed } from './errors.ts'
import { MemoryStore } from './memory.ts'
import { RedisStore } from './redis.ts'
import { Retries } from './retries.ts'

const PREFIX = 'fastify-services:'
const TIME_LIMIT = 5000
export const POLL_INTERVAL = 500
export const CENTURY = 100 * 365 * 24 * 60 * 60 * 1000
/** A claim that expired while its method ran would let a repeat in. */
export const LEAST_CLAIM_TIME = 24 * 60 * 60_000

const sizeOf = (mark: string, value = ''): number => Buffer.byteLength(mark) + Buffer.byteLength(value)

function inTime<Result>(pending: PromiseLike<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`it gave no answer in ${TIME_LIMIT} ms.`)), TIME_LIMIT)
    Promise.resolve(pending)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
  })
}

async function ask<Result>(question: () => unknown, check: (answer: unknown) => Result): Promise<Result> {
  let answer: unknown
  try {
    answer = question()
    if (typeof answer === 'object' && answer !== null) answer = await inTime(answer as PromiseLike<unknown>)
  } catch (cause) {
    throw Object.assign(new StoreFailed(messageOf(cause)), { cause, headers: { 'retry-after': '1' } })
  }
  return check(answer)
}

/** A driver's result object is truthy whatever happened, and would let every repeat through. */
function askWhether(method: string, question: () => Awaitable<boolean>): Promise<boolean> {
  return ask(question, (answer) => {
    if (typeof answer === 'boolean') return answer
    throw new StoreFailed(`${method} must give true or false.`)
  })
}

function asStored(value: unknown): string | undefined {
  if (value === undefined || value === null || typeof value === 'string') return value ?? undefined
  throw new StoreFailed('get must give the string as it was stored.')
}

export class Records {
  readonly #store: Store
  readonly #log: FastifyBaseLogger
  readonly #retries: Retries

  constructor(given: Store | RedisClient | undefined, limits: Limits, scope: FastifyInstance) {
    if (!given) this.#store = new MemoryStore(limits.storeSize, limits.flowSize)
    else this.#store = 'add' in given && 'replace' in given ? given : new RedisStore(given)
    this.#log = scope.log
    this.#retries = new Retries(limits.storeSize, scope.log)
    beforeOnClose(scope, () => this.#retries.close())
  }

  /** A store may have had a member of this name for another purpose. */
  get channel(): ChangeChannel | undefined {
    const { changes } = this.#store
    return typeof changes?.publish === 'function' && typeof changes.subscribe === 'function' ? changes : undefined
  }

  get(key: string): Promise<string | undefined> {
    return ask(() => this.#store.get(PREFIX + key), asStored)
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
      if (!(propertyOf(error, 'cause') instanceof NotSent))
        this.#retries.add(() => this.swap(key, mark, expected, ttl), sizeOf(mark, expected))
      throw error
    }
  }

  /**
   * Ends a claim. The method has run by now and its answer must go out, so a failure is tried again later.
   * `lesser` is stored where there is no room for the value.
   */
  async settle(key: string, mark: string, value: string | undefined, ttl: number, lesser = value): Promise<void> {
    try {
      await this.swap(key, mark, value, ttl)
    } catch (err) {
      const size = sizeOf(mark, value)
      if (lesser !== value && (propertyOf(err, 'cause') instanceof Full || !this.#retries.hasRoomFor(size))) {
        this.#log.error({ err }, 'There is no room for the answer of a call (limits.storeSize), so a repeat gets 409.')
        return this.settle(key, mark, lesser, ttl)
      }
      this.#log.error({ err }, 'The outcome of a call could not be stored. It will be tried again.')
      this.#retries.add(() => this.swap(key, mark, value, ttl), size)
    }
  }
}
