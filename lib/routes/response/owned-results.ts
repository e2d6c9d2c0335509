// From the moment that a method returns a stream or an iterable, its errors and its clean-up have an owner,
// whether or not it is ever sent.
import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { RESULT, type Result } from '../../api/results.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { whenClosed } from '../connection.ts'

/** Fastify, too, takes whatever can be piped for a stream. */
export function isNodeStream(value: unknown): value is Readable {
  return typeof propertyOf(value, 'pipe') === 'function' && typeof propertyOf(value, 'on') === 'function'
}

function sourceOf(result: unknown): unknown {
  if (propertyOf(result, RESULT) === undefined) return result
  const marked = result as Result
  if (marked[RESULT] === 'respond') return sourceOf(marked.value)
  return marked[RESULT] === 'download' ? marked.source : undefined
}

const owned = new WeakSet<object>()
const iterated = new WeakSet<object>()

/** Says that an iterable's reader will stop it. */
export function takeIterable(iterable: object): void {
  iterated.add(iterable)
}

async function release(source: object): Promise<void> {
  if (isNodeStream(source)) {
    if (!source.readableEnded) source.destroy?.()
  } else if (source instanceof ReadableStream) {
    // One that has failed rejects with its old error.
    if (!source.locked) await source.cancel().catch(() => {})
  } else if (!iterated.has(source)) await (source as Partial<AsyncIterator<unknown>>).return?.()
}

/** Releases what a result holds open when the response is over. Until then, a stream keeps its error for its reader. */
export function own(result: unknown, reply: FastifyReply): void {
  const source = sourceOf(result)
  if (typeof source !== 'object' || source === null) return
  const isOpen =
    isNodeStream(source) || Symbol.asyncIterator in source || (Symbol.iterator in source && 'next' in source)
  if (!isOpen || owned.has(source)) return
  owned.add(source)
  if (isNodeStream(source)) source.on('error', (err) => reply.log.debug({ err }, 'A result failed'))
  whenClosed(reply, () => release(source).catch((err) => reply.log.error({ err }, 'A stream failed to stop')))
}
