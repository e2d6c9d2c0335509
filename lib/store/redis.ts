import type { RedisClient, Store } from '../api/features/store.ts'
import { NotSent } from './not-sent.ts'

interface IoRedis {
  status: string
  eval(script: string, keys: number, ...args: string[]): Promise<unknown>
}

interface NodeRedis {
  /** A cluster's client has none. */
  isReady?: boolean
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>
}

// Scripts are atomic, and both libraries send them alike, with their own key prefix and to the right node of a cluster.
const GET = "return redis.call('get', KEYS[1])"
const ADD = `if redis.call('set', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) then return 1 end return 0`
const REPLACE = `if redis.call('get', KEYS[1]) ~= ARGV[1] then return 0 end redis.call('set', KEYS[1], ARGV[2], 'PX', ARGV[3]) return 1`
const REMOVE = `if redis.call('get', KEYS[1]) ~= ARGV[1] then return 0 end return redis.call('del', KEYS[1])`

const STARTING = ['wait', 'connecting', 'connect']

/** A store on the user's client, which stays theirs to connect and to close. */
export class RedisStore implements Store {
  readonly #client: IoRedis | NodeRedis
  #hasAnswered = false

  constructor(client: RedisClient) {
    this.#client = client as unknown as IoRedis | NodeRedis
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.#run(GET, key))?.toString()
  }

  async add(key: string, value: string, ttl: number): Promise<boolean> {
    return Number(await this.#run(ADD, key, value, String(ttl))) === 1
  }

  async replace(key: string, expected: string, value: string, ttl: number): Promise<boolean> {
    return Number(await this.#run(REPLACE, key, expected, value, String(ttl))) === 1
  }

  async remove(key: string, expected: string): Promise<boolean> {
    return Number(await this.#run(REMOVE, key, expected)) === 1
  }

  /** A client that has lost its connection would queue the command, and the request would wait with it. */
  #isDown(): boolean {
    const client = this.#client
    if (!('status' in client)) return client.isReady === false && this.#hasAnswered
    return client.status !== 'ready' && (this.#hasAnswered || !STARTING.includes(client.status))
  }

  async #run(script: string, key: string, ...args: string[]): Promise<unknown> {
    if (this.#isDown()) throw new NotSent('Redis is not connected.')
    const client = this.#client
    const answer = await ('status' in client
      ? client.eval(script, 1, key, ...args)
      : client.eval(script, { keys: [key], arguments: args }))
    this.#hasAnswered = true
    return answer
  }
}
