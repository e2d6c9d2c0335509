// Tells whether the application has answered, or set a status, by itself.

import type { FastifyReply } from 'fastify'
import { Overtaken } from '../../errors.ts'
import { whenClosed } from '../connection.ts'
import { asError } from '../errors/thrown.ts'
import { withoutRequest } from '../errors/upstream-errors.ts'
import { LIFE, type ServiceRequest } from '../request-state.ts'

const SENT: unique symbol = Symbol('sent')
const CODED: unique symbol = Symbol('coded')
const FAILED: unique symbol = Symbol('failed')
const AWAITED: unique symbol = Symbol('awaited')
const BENEATH: unique symbol = Symbol('beneath')

/** The methods that the reply had: Fastify's, or a hook's wrappers around them. */
type Beneath = Pick<FastifyReply, 'send' | 'code' | 'status' | 'then'>
type Watched = FastifyReply & {
  [SENT]?: boolean
  [CODED]?: boolean
  [FAILED]?: boolean
  [AWAITED]?: () => void
  [BENEATH]?: Beneath
}

function send(this: Watched & { [BENEATH]: Beneath }, payload?: unknown): FastifyReply {
  this[SENT] = true
  if (payload instanceof Error) noteFailure(this)
  const reply = this[BENEATH].send.call(this, payload)
  this[AWAITED]?.()
  return reply
}

/** A method may end in `return reply`. If the client leaves first, Fastify's own `then` never settles. */
function then(this: Watched & { [BENEATH]: Beneath }, fulfilled: () => void, rejected: (error: Error) => void): void {
  new Promise<void>((resolve, reject) => {
    this[BENEATH].then.call(this, resolve, reject)
    whenClosed(this, (isWhole) => {
      if (isWhole || isAnswered(this)) return resolve()
      this[AWAITED] = resolve
      ;(this.request as ServiceRequest)[LIFE]?.disown()
    })
  }).then(fulfilled, rejected ?? (() => {}))
}

function statusSetter(name: 'code' | 'status'): FastifyReply['code'] {
  return function (this: Watched & { [BENEATH]: Beneath }, status: number) {
    this[CODED] = true
    return this[BENEATH][name].call(this, status)
  }
}

const code = statusSetter('code')
const status = statusSetter('status')

/** Notes what the application does with a reply: `reply.sent` stays false while hooks run, and 200 may be meant. */
export function watchReply(reply: Watched): FastifyReply {
  if (reply[BENEATH]) return reply
  // biome-ignore lint/suspicious/noThenProperty: a reply is a thenable already
  reply[BENEATH] = { send: reply.send, code: reply.code, status: reply.status, then: reply.then }
  // biome-ignore lint/suspicious/noThenProperty: the same
  reply.then = then
  reply.send = send
  reply.code = code
  reply.status = status
  return reply
}

export function isAnswered(reply: Watched): boolean {
  return reply[SENT] === true || reply.sent
}

/** An error gets its status only after the `onError` hooks, which may take their time. */
export function noteFailure(reply: Watched): void {
  reply[FAILED] = true
}

export function isAnsweredWithError(reply: Watched): boolean {
  return reply[FAILED] === true || (reply.raw.statusCode >= 400 && isAnswered(reply))
}

/** Sets the status unless a hook or the method has chosen one. */
export function defaultStatus(reply: Watched, usual: number): void {
  if (usual !== 200 && reply.raw.statusCode === 200 && !reply[CODED]) reply.code(usual)
}

export function sendError(thrown: unknown, reply: FastifyReply): void {
  // Its request has an answer on the way.
  if (thrown instanceof Overtaken) return
  const error = asError(thrown)
  if (reply.sent || reply.raw.headersSent) {
    reply.log.error({ err: withoutRequest(error) }, 'A method failed after its reply was sent')
    return
  }
  noteFailure(reply)
  reply.send(error)
}
