// Tells whether the application has answered, or set a status, by itself.
import type { FastifyReply } from 'fastify'
import { asError } from '../thrown.ts'

const SENT: unique symbol = Symbol('sent')
const CODED: unique symbol = Symbol('coded')

type Watched = FastifyReply & { [SENT]?: boolean; [CODED]?: boolean }

function send(this: Watched, payload?: unknown): FastifyReply {
  this[SENT] = true
  return Object.getPrototypeOf(this).send.call(this, payload)
}

function code(this: Watched, status: number): FastifyReply {
  this[CODED] = true
  return Object.getPrototypeOf(this).code.call(this, status)
}

/** Notes what the application does with a reply: `reply.sent` stays false while hooks run, and 200 may be meant. */
export function watchReply(reply: FastifyReply): FastifyReply {
  reply.send = send
  reply.code = code
  reply.status = code
  return reply
}

export function isAnswered(reply: Watched): boolean {
  return reply[SENT] === true || reply.sent
}

/** Sets the status unless a hook or the method has chosen one. */
export function defaultStatus(reply: Watched, status: number): void {
  if (status !== 200 && reply.raw.statusCode === 200 && !reply[CODED]) reply.code(status)
}

export function sendError(thrown: unknown, reply: FastifyReply): void {
  const error = asError(thrown)
  if (reply.sent || reply.raw.headersSent) reply.log.error({ err: error }, 'A method failed after its reply was sent')
  else reply.send(error)
}
