import type { ChangeChannel, RedisClient, Store } from '../../api/features/store.ts'
import { stop } from '../../errors.ts'
import { NotSent } from './errors.ts'
import { subscribe } from './redis-subscriber.ts'

interface IoRedis {
  status: string
  eval(script: string, keys: number, ...args: string[]): Promise<unknown>
}

interface NodeRedis {
  /** A cluster's client has none. */
  isReady?: boolean
  options?: { legacyMode?: boolean }
  v4?: NodeRedis
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>
}

/** Its `eval` takes no notice of the key, and asks a node at random. */
interface NodeRedis4Cluster {
  sendCommand(key: string, isReadOnly: boolean, command: string[]): Promise<unknown>
}

type Evaluate = (script: string, key: string, args: string[]) => Promise<unknown>

function evaluatorOf(client: object): Evaluate {
  if ('status' in client) return (script, key, args) => (client as IoRedis).eval(script, 1, key, ...args)
  if ('masters' in client && !('withCommandOptions' in client)) {
    const cluster = client as unknown as NodeRedis4Cluster
    return (script, key, args) => cluster.sendCommand(key, false, ['EVAL', script, '1', key, ...args])
  }
  // In `legacyMode`, and from `legacy()`, commands take callbacks and give nothing.
  if ('sendCommand' in client && 'multi' in client && !('isOpen' in client))
    stop(
      'FST_SVC_INVALID_OPTION',
      'The option store needs the client of node-redis itself, and not what its legacy() gives.',
    )
  const given = client as NodeRedis
  const promising = given.options?.legacyMode && given.v4 ? given.v4 : given
  return (script, key, args) => promising.eval(script, { keys: [key], arguments: args })
}

// Scripts are atomic, and both libraries send them alike, with their own key prefix and to the right node of a cluster.
const GET = "return redis.call('get', KEYS[1])"
const ADD = `if redis.call('set', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) then return 1 end return 0`
const REPLACE = `if redis.call('get', KEYS[1]) ~= ARGV[1] then return 0 end redis.call('set', KEYS[1], ARGV[2], 'PX', ARGV[3]) return 1`
const REMOVE = `if redis.call('get', KEYS[1]) ~= ARGV[1] then return 0 end return redis.call('del', KEYS[1])`
const PUBLISH = `return redis.call('publish', ARGV[1], '')`

const CHANNEL = 'fastify-services:changes'
const STARTING = ['wait', 'connecting', 'connect']

/** A store on the user's client, which stays theirs to connect and to close. */
export class RedisStore implements Store {
  readonly #client: IoRedis | NodeRedis
  readonly #evaluate: Evaluate
  #hasAnswered = false
  readonly changes: ChangeChannel = {
    publish: () => this.#run(PUBLISH, CHANNEL, CHANNEL),
    subscribe: (listener) => subscribe(this.#client, CHANNEL, listener),
  }

  constructor(client: RedisClient) {
    this.#client = client as unknown as IoRedis | NodeRedis
    this.#evaluate = evaluatorOf(client)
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
    const answer = await this.#evaluate(script, key, args)
    this.#hasAnswered = true
    return answer
  }
}
