import { Readable } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { FastifyReply } from 'fastify'
import { type EventOptions, RESULT, type ServerEvent } from '../../api/results.ts'
import { BadResult } from '../../errors.ts'
import type { Offer } from '../../formats/offer.ts'
import type { Plan } from '../../plan/plan.ts'
import { isNullable, type Model, UNKNOWN, wireOf } from '../../schema/model/model.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import { serializerOf } from '../../schema/write/serialize.ts'
import { asError } from '../errors/thrown.ts'
import { withoutRequest } from '../errors/upstream-errors.ts'
import type { ServiceRequest } from '../request-state.ts'
import { sendStream } from './binary.ts'
import { keepUnbuffered } from './cache-control.ts'
import type { OpenStreams } from './open-streams.ts'
import { takeIterable } from './owned-results.ts'
import { defaultStatus } from './reply-watch.ts'

/** How a sequence is written: `item` gives each element's text, and `end` what follows the last. */
interface Framing {
  item(value: unknown, index: number, event?: EventOptions): string | Uint8Array
  end?(count: number): string
}

const CHUNK = 16 * 1024
/** Long enough for a generator that refuses at once to get its own status. */
const OPENING_DELAY = 100
const HEARTBEAT = 15_000

/** A line break would start a field of its own, and a browser ignores an id that holds a null. */
function fieldsOf({ id, name, retry }: EventOptions): string {
  if (/[\r\n\0]/.test(`${id}${name}`)) throw new BadResult("an event's id and name must each be one line.")
  if (retry !== undefined && !(Number.isSafeInteger(retry) && retry >= 0))
    throw new BadResult("an event's retry must be a whole number of milliseconds.")
  const fields = Object.entries({ id, event: name, retry }).filter(([, value]) => value !== undefined)
  return fields.map(([field, value]) => `${field}: ${value}\n`).join('')
}

function framingOf({ name, coder, contentType }: Offer, model: Model, produces: string | undefined): Framing {
  const encode = encoderOf(model)
  // Bytes that are said to be CSV are the file itself, and no rows.
  const isFile = coder?.rows && model.kind === 'bytes' && produces !== undefined && contentType.startsWith(produces)
  const rows = isFile ? undefined : coder?.rows?.()
  if (rows)
    return {
      item: (value, index) => (index === 0 ? rows.head : '') + rows.row(encode(value)),
      end: (count) => (count === 0 ? rows.head : ''),
    }
  if (name === 'text' || isFile)
    return { item: (value) => (value instanceof Uint8Array ? value : String(encode(value))) }
  const write = serializerOf(model)
  if (name === 'ndjson') return { item: (value) => `${write(value)}\n` }
  if (name === 'events')
    return { item: (value, _, event) => `${event ? fieldsOf(event) : ''}data: ${write(value)}\n\n` }
  return {
    item: (value, index) => (index === 0 ? '[' : ',') + write(value),
    end: (count) => (count === 0 ? '[]' : ']'),
  }
}

/** Pulls items only as fast as the client reads. Those that come in one turn of the event loop are sent together. */
class ItemStream extends Readable {
  readonly #items: AsyncIterator<unknown>
  readonly #framing: Framing
  #text = ''
  #count = 0
  #wanted = false
  #pulling = false
  #ended = false

  constructor(items: AsyncIterator<unknown>, framing: Framing) {
    super()
    this.#items = items
    this.#framing = framing
  }

  override _read(): void {
    this.#wanted = true
    if (!this.#pulling) this.#pull().catch((error) => this.#fail(asError(error)))
  }

  /** Once something was sent, no error handler sees it, and Fastify logs it whole. */
  #fail(error: Error): void {
    this.destroy(this.readableDidRead ? withoutRequest(error) : error)
  }

  write(chunk: string | Uint8Array): void {
    if (this.#ended || this.destroyed || chunk.length === 0) return
    this.#wanted = false
    if (this.push(chunk)) this.#wanted = true
  }

  finish(): void {
    if (this.#ended) return
    this.#flush()
    this.#ended = true
    this.push(null)
  }

  #flush(): void {
    const text = this.#text
    this.#text = ''
    this.write(text)
  }

  async #pull(): Promise<void> {
    this.#pulling = true
    while (this.#wanted && !this.destroyed && !this.#ended) {
      const { done, value } = await this.#items.next()
      const chunk = done ? (this.#framing.end?.(this.#count) ?? '') : this.#framing.item(value, this.#count++)
      if (typeof chunk !== 'string') this.write(chunk)
      else {
        if (this.#text === '') setImmediate(() => this.#flush())
        this.#text += chunk
      }
      if (done) this.finish()
      // A generator that never waits would otherwise keep other requests waiting.
      else if (this.#text.length >= CHUNK || typeof chunk !== 'string' || chunk === '') await nextTurn()
    }
    this.#pulling = false
  }
}

/** A web stream's own iterator does not cancel it while a read is waiting. */
function itemsOfWeb(source: ReadableStream): AsyncIterator<unknown> {
  const reader = source.getReader()
  return {
    next: () => reader.read() as Promise<IteratorResult<unknown>>,
    // One that has failed rejects with its old error.
    return: async () => ({ done: true, value: await reader.cancel().catch(() => {}) }),
  }
}

/** A generator that is waiting for something returns only once that comes. */
async function stopWith(stream: Readable, items: AsyncIterator<unknown>, { log }: ServiceRequest): Promise<void> {
  await new Promise((closed) => stream.once('close', closed))
  try {
    await items.return?.()
  } catch (err) {
    log.error({ err }, 'A stream failed to stop')
  }
}

/** Comments open the stream for the client, and keep proxies from closing a quiet one. */
function keepAlive(stream: ItemStream, opensEarly: boolean): void {
  const beat = (): void => stream.write(':\n\n')
  const opening = opensEarly ? setTimeout(() => stream.readableDidRead || beat(), OPENING_DELAY) : undefined
  const timers = [opening, setInterval(beat, HEARTBEAT)]
  stream.once('close', () => timers.forEach(clearTimeout))
}

/** A browser connects again after any end. A client that takes an end for the last item says so, as ours does. */
const wantsWhole = ({ headers }: ServiceRequest): boolean =>
  /event-stream\s*;\s*end=complete\b/i.test(headers.accept ?? '')

export function compileStreamer(
  { output: { item = UNKNOWN, status, produces }, additions }: Plan,
  streams: OpenStreams,
  check: ((value: unknown, request: ServiceRequest) => void) | undefined,
): (result: unknown, offer: Offer, request: ServiceRequest, reply: FastifyReply) => void {
  const needsValue = !isNullable(item) && wireOf(item).kind !== 'unknown'
  const watchers = additions.flatMap(({ streamed }) => streamed ?? [])
  return (result, offer, request, reply) => {
    const tell = (): void => {
      for (const streamed of watchers) streamed(request)
    }
    const open = propertyOf(result, Symbol.asyncIterator) ?? propertyOf(result, Symbol.iterator)
    if (typeof open !== 'function') throw new BadResult('it is no AsyncIterable.')
    const framing = framingOf(offer, item, produces)
    const checked: Framing = {
      end(count) {
        tell()
        return framing.end?.(count) ?? ''
      },
      item(given, index) {
        tell()
        const event = propertyOf(given, RESULT) === 'event' ? (given as ServerEvent<unknown>) : undefined
        const value = event ? event.value : given
        if (value === undefined && needsValue) throw new BadResult('a stream gave an item that is undefined.')
        if (index === 0) check?.(value, request)
        return framing.item(value, index, event?.options)
      },
    }
    const items: AsyncIterator<unknown> = result instanceof ReadableStream ? itemsOfWeb(result) : open.call(result)
    takeIterable(result as object)
    const stream = new ItemStream(items, checked)
    streams.watch(stopWith(stream, items, request).then(tell))
    defaultStatus(reply, status)
    if (!reply.hasHeader('content-type')) reply.type(offer.contentType)
    const isEvents = offer.name === 'events'
    const isEndless = isEvents && !wantsWhole(request)
    if (isEvents) {
      keepAlive(stream, isEndless)
      keepUnbuffered(reply)
    }
    sendStream(stream, streams, reply, isEndless ? () => stream.finish() : undefined)
  }
}
