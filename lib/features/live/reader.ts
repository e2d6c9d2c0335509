// One open stream, and what it has been sent.

import { createHash } from 'node:crypto'
import { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { type Answer, run } from './run.ts'

/** What the readers of one operation share. */
export interface Feed {
  scopesOf(user: unknown): string[]
  /** Whether a change for these scopes has come, and its readers are yet to be told. */
  isGathering(scopes: string[]): boolean
  isValue(answer: Answer): boolean
  enqueue(reader: Reader): void
}

// In seconds.
const HEARTBEAT = 15
const LONGEST_IDLE = 60
const RETRIES = [1, 2, 4]

/** Uneven, so that readers who came together are not checked together. */
const timeToCheck = (): number => LONGEST_IDLE - 2 - Math.floor(Math.random() * HEARTBEAT)

const mayPass = (status: number): boolean => status >= 500 || status === 408 || status === 429
const dataOf = (text: string): string => `data: ${text.replace(/\r\n?|\n/g, '\ndata: ')}\n\n`

/** The status, with the error's body if that is JSON. */
function refusalOf({ status, text }: Answer): string {
  try {
    return JSON.stringify({ status, body: JSON.parse(text) })
  } catch {
    return JSON.stringify({ status })
  }
}

export class Reader extends Readable {
  scopes: string[]
  readonly #feed: Feed
  readonly #reply: FastifyReply
  #running: AbortController | undefined
  #isStale = false
  #isOpen = false
  #isOver = false
  /** Of the last value that was sent. */
  #hash = ''
  /** A value that waits for the next run to show that the reader still has access. */
  #held: string | undefined
  #failures = 0
  #untilCheck = timeToCheck()
  #quietFor = 0

  constructor(feed: Feed, reply: FastifyReply, user: unknown) {
    // Nothing more is run for a client that has yet to take what there is.
    super({ highWaterMark: 1 })
    this.#feed = feed
    this.#reply = reply
    this.scopes = feed.scopesOf(user)
  }

  override _read(): void {
    if (this.#isStale) this.refresh()
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#isOver = true
    this.#running?.abort()
    done(error)
  }

  /** The first run. What is no value is the answer to the reader's own request. */
  async open(): Promise<Answer> {
    const answer = await this.#run()
    if (!this.#feed.isValue(answer)) return answer
    this.#isOpen = true
    // A browser that has lost its stream waits this long, and so they do not all come back at once.
    this.#write(`retry: ${1000 + Math.floor(Math.random() * 2000)}\n\n`)
    this.#take(answer.text)
    if (this.#isStale) this.refresh()
    return answer
  }

  refresh(): void {
    this.#isStale = true
    if (this.#isOpen && !this.#running && !this.#isOver) this.#feed.enqueue(this)
  }

  /** Runs when it is this reader's turn. It does not reject. */
  async update(): Promise<void> {
    if (this.#running || this.#isOver || this.readableLength > 0) return
    const answer = await this.#run().catch((err): Answer => {
      if (!this.#isOver) this.#reply.log.error({ err }, 'A run of a live read failed')
      return { status: 500, headers: {}, text: '' }
    })
    if (this.#isOver) return
    if (this.#feed.isValue(answer)) this.#take(answer.text)
    else if (mayPass(answer.status) && this.#failures < RETRIES.length) {
      this.#untilCheck = RETRIES[this.#failures++] as number
      this.#isStale = false
    } else {
      this.push(`event: refused\n${dataOf(refusalOf(answer))}`)
      this.#finish()
    }
    if (this.#isStale) this.refresh()
  }

  /** Called each second. */
  tick(): void {
    this.#quietFor++
    if (this.readableLength > 0) {
      if (this.#quietFor > LONGEST_IDLE) this.destroy()
      return
    }
    if (this.#isOver || !this.#isOpen) return
    if (this.#quietFor >= HEARTBEAT) this.#write(':\n\n')
    if (--this.#untilCheck === 0) this.refresh()
  }

  /** For a server that closes, and does not wait for a client that has stopped reading. */
  close(): void {
    if (this.readableLength > 0 || this.#reply.raw.writableLength > 0) this.destroy()
    else this.#finish()
  }

  async #run(): Promise<Answer> {
    this.#isStale = false
    this.#running = new AbortController()
    try {
      return await run(this.#reply.request, this.#running.signal, (user) => {
        this.scopes = this.#feed.scopesOf(user)
      })
    } finally {
      this.#running = undefined
      this.#untilCheck = timeToCheck()
    }
  }

  /** A change that came during the run may have taken the reader's access away, and may show in its value. */
  #take(text: string): void {
    const isOvertaken = this.#isStale || this.#feed.isGathering(this.scopes)
    const confirmed = isOvertaken ? this.#held : text
    this.#held = isOvertaken ? text : undefined
    this.#isStale ||= isOvertaken
    this.#failures = 0
    if (confirmed !== undefined) this.#send(confirmed)
  }

  #send(text: string): void {
    const hash = createHash('sha256').update(text).digest('base64')
    if (hash !== this.#hash) this.#write(dataOf(text))
    this.#hash = hash
  }

  #write(text: string): void {
    this.#quietFor = 0
    if (!this.#isOver) this.push(text)
  }

  #finish(): void {
    if (this.#isOver) return
    this.#isOver = true
    this.#running?.abort()
    this.push(null)
  }
}
