// Changes between replicas. The truth is a short log under one key of the store, and a message only says "look now".

import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import { beforeOnClose } from '../../api/close-order.ts'
import { CENTURY, POLL_INTERVAL, type Records } from '../store/records.ts'
import type { Change } from './change.ts'
import { ANY_TOPIC } from './topics.ts'

/** What one replica wrote at one time. Its version is random, so that a store which has lost data can't repeat one. */
interface Batch {
  version: string
  changes: Change[]
}

const KEY = 'changes'
const EVERYTHING: Change = { topics: [ANY_TOPIC], scopes: [] }
const MOST_BATCHES = 50
const MOST_CHARACTERS = 16 * 1024
/** A write that has more scopes waiting goes to all. */
const MOST_SCOPES = 100
/** The least time between two looks, in which a burst gathers. */
const PAUSE = 40
const TRIES_AT_CLOSING = 5

const sizeOf = (value: unknown): number => JSON.stringify(value).length

/** A log that can't be read counts as lost. */
function parseLog(stored: string | undefined): Batch[] {
  try {
    const log: Batch[] = JSON.parse(stored ?? '[]')
    const isChange = ({ topics, scopes }: Change): boolean => Array.isArray(topics) && Array.isArray(scopes)
    return log.every(({ changes }) => changes.every(isChange)) ? log : []
  } catch {
    return []
  }
}

function appended(log: Batch[], batch: Batch): Batch[] {
  let room = MOST_CHARACTERS
  const all = [...log, batch].slice(-MOST_BATCHES)
  const lastTooOld = all.findLastIndex((each) => {
    room -= sizeOf(each)
    return room < 0
  })
  return all.slice(lastTooOld + 1)
}

export class Relay {
  isFailing = false
  readonly #records: Records
  readonly #log: FastifyBaseLogger
  readonly #hear: (change: Change) => void
  /** By their topics. Without a set, a change is of every scope. */
  #unsent = new Map<string, { topics: string[]; scopes: Set<string> | undefined }>()
  /** The version of the last batch that is known here. */
  #seen: string | undefined
  #isWanted = false
  #wake: (() => void) | undefined
  #isClosed = false

  constructor(records: Records, scope: FastifyInstance, hear: (change: Change) => void) {
    this.#records = records
    this.#log = scope.log
    this.#hear = hear
    let following: Promise<void> | undefined
    let subscription: Promise<unknown> | undefined
    scope.addHook('onReady', async () => {
      subscription = this.#attempt(() => records.channel?.subscribe(() => this.#lookSoon()))
      await this.#look()
      following = this.#follow()
    })
    beforeOnClose(scope, async () => {
      this.#isClosed = true
      this.#lookSoon()
      await following
      for (let tries = 0; tries < TRIES_AT_CLOSING && this.#unsent.size > 0 && !this.isFailing; tries++)
        await this.#look()
      const unsubscribing = subscription?.then((end) => typeof end === 'function' && this.#attempt(() => end()))
      await Promise.race([unsubscribing, sleep(POLL_INTERVAL, undefined, { ref: false })])
    })
  }

  /** `key` is equal for equal topics. */
  send(key: string, topics: string[], scopes: string[]): void {
    const change = this.#unsent.get(key) ?? { topics, scopes: new Set() }
    this.#unsent.set(key, change)
    for (const scope of scopes) change.scopes?.add(scope)
    if (scopes.length === 0 || (change.scopes?.size ?? 0) > MOST_SCOPES) change.scopes = undefined
    this.#lookSoon()
  }

  #lookSoon(): void {
    this.#isWanted = true
    this.#wake?.()
  }

  async #attempt(work: () => unknown): Promise<unknown> {
    try {
      return await work()
    } catch (err) {
      this.#log.warn({ err }, "The store's channel failed. Changes are still found by polling.")
      return undefined
    }
  }

  /** One loop, so that the store is never called in the context of a request, and so in no transaction. */
  async #follow(): Promise<void> {
    while (!this.#isClosed) {
      if (!this.#isWanted || this.isFailing) {
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, POLL_INTERVAL).unref()
          this.#wake = () => {
            if (this.isFailing && !this.#isClosed) return
            clearTimeout(timer)
            resolve()
          }
        })
        this.#wake = undefined
      }
      if (this.#isClosed) return
      await this.#look()
      // Uneven, so that two replicas that have collided do not again.
      if (this.#isWanted) await sleep(PAUSE * (0.5 + Math.random()))
    }
  }

  async #look(): Promise<void> {
    this.#isWanted = false
    try {
      const stored = await this.#records.get(KEY)
      const log = parseLog(stored)
      this.#catchUp(log)
      // The key is always there, so that its loss shows.
      if (this.#unsent.size > 0 || log.length === 0) await this.#append(log, stored)
      this.isFailing = false
    } catch (err) {
      if (!this.isFailing) this.#log.error({ err }, 'Changes are not shared between replicas until the store is back.')
      this.isFailing = true
    }
  }

  #catchUp(log: Batch[]): void {
    const index = log.findIndex(({ version }) => version === this.#seen)
    // After an outage, the store may lack writes that it had taken.
    const isLost = index === -1 || this.isFailing
    const missed = isLost ? [EVERYTHING] : log.slice(index + 1).flatMap(({ changes }) => changes)
    this.#seen = log.at(-1)?.version
    for (const change of missed) this.#hear(change)
  }

  async #append(log: Batch[], stored: string | undefined): Promise<void> {
    const sending = [...this.#unsent].map(([key, { topics, scopes = [] }]) => ({ key, topics, scopes: [...scopes] }))
    this.#unsent = new Map()
    const changes = sending.map(({ topics, scopes }) => ({ topics, scopes }))
    const version = randomBytes(9).toString('base64url')
    const batch = { version, changes: sizeOf(changes) > MOST_CHARACTERS / 2 ? [EVERYTHING] : changes }
    let isStored = false
    try {
      isStored = await this.#records.swap(KEY, stored, JSON.stringify(appended(log, batch)), CENTURY)
    } finally {
      if (!isStored) for (const { key, topics, scopes } of sending) this.send(key, topics, scopes)
    }
    if (!isStored) return
    this.#seen = version
    const publishing = this.#attempt(() => this.#records.channel?.publish())
    // The user's client may be closed right after.
    if (this.#isClosed) await Promise.race([publishing, sleep(POLL_INTERVAL, undefined, { ref: false })])
  }
}
