// An answer as it is stored, and sent again.
import type { FastifyReply } from 'fastify'

export type Headers = Record<string, string | number | string[] | undefined>

export interface Answer {
  status: number
  /** Those that were set after the method was reached. A repeat gets its own from the hooks before that. */
  headers: Headers
  text?: string
  base64?: string
}

/** They belong to one message. A cookie may be a credential, which is not for the store. */
const NOT_STORED = ['content-length', 'transfer-encoding', 'connection', 'date', 'set-cookie']
const OF_THE_BODY = ['content-type', 'content-encoding']

/** Undefined for a stream, which can be read only once. */
export function answerOf(reply: FastifyReply, payload: unknown, earlier: Headers): Answer | undefined {
  const { statusCode: status } = reply
  const all = reply.getHeaders()
  const headers: Headers = {}
  for (const name in all)
    if (OF_THE_BODY.includes(name) || (all[name] !== earlier[name] && !NOT_STORED.includes(name)))
      headers[name] = all[name]
  if (payload === undefined || payload === null) return { status, headers }
  if (typeof payload === 'string') return { status, headers, text: payload }
  return Buffer.isBuffer(payload) ? { status, headers, base64: payload.toString('base64') } : undefined
}

function bodyOf({ text, base64 }: Answer): string | Buffer | undefined {
  return base64 === undefined ? text : Buffer.from(base64, 'base64')
}

export function replay(answer: Answer, reply: FastifyReply): void {
  reply.code(answer.status).headers(answer.headers).header('idempotent-replayed', 'true').send(bodyOf(answer))
}

/** The stored body has passed the earlier `onSend` hooks already, so what they have made of it again is undone. */
export function restoredBody(answer: Answer, reply: FastifyReply): string | Buffer | null {
  for (const name of [...OF_THE_BODY, 'content-length']) {
    const stored = answer.headers[name]
    if (stored === undefined) reply.removeHeader(name)
    else reply.header(name, stored)
  }
  return bodyOf(answer) ?? null
}
