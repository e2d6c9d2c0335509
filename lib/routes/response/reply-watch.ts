// Tells whether the application has answered, or set a status, by itself.
import type { FastifyReply } from 'fastify'
import { Overtaken } from '../../errors.ts'
import { asError } from '../thrown.ts'
import { withoutRequest } from '../upstream-errors.ts'

const SENT: unique symbol = Symbol('sent')
const CODED: unique symbol = Symbol('coded')

const BENEATH: unique symbol = Symbol('beneath')

/** The methods that the reply had: Fastify's, or a hook's wrappers around them. */
type Beneath = Pick<FastifyReply, 'send' | 'code' | 'status'>
type Watched = FastifyReply & { [SENT]?: boolean; [CODED]?: boolean; [BENEATH]?: Beneath }

function send(this: Watched & { [BENEATH]: Beneath }, payload?: unknown): FastifyReply {
  this[SENT] = true
  return this[BENEATH].send.call(this, payload)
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
  reply[BENEATH] = { send: reply.send, code: reply.code, status: reply.status }
  reply.send = send
  reply.code = code
  reply.status = status
  return reply
}

export function isAnswered(reply: Watched): boolean {
  return reply[SENT] === true || reply.sent
}

/** Sets the status unless a hook or the method has chosen one. */
export function defaultStatus(reply: Watched, usual: number): void {
  if (usual !== 200 && reply.raw.statusCode === 200 && !reply[CODED]) reply.code(usual)
}

export function sendError(thrown: unknown, reply: FastifyReply): void {
  // Its request has an answer on the way.
  if (thrown instanceof Overtaken) return
  const error = asError(thrown)
  if (reply.sent || reply.raw.headersSent)
    reply.log.error({ err: withoutRequest(error) }, 'A method failed after its reply was sent')
  else reply.send(error)
}
