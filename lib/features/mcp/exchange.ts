// One HTTP request to the endpoint, as the SDK takes it, and its answer.

import type { FastifyReply, FastifyRequest } from 'fastify'
import { headerLinesOf } from '../../calls/inject-fetch.ts'
import { MalformedInput } from '../../errors.ts'
import { negotiator } from '../../routes/request/validation.ts'
import { propertyOf } from '../../schema/model/values.ts'

const [JSON_TYPE, EVENTS] = ['application/json', 'text/event-stream']
/** The SDK allows 100 messages in a batch, and each list may be megabytes. */
const MOST_LISTS = 4

interface Message {
  method: unknown
  tool: unknown
}

const bodyOf = ({ method, body }: FastifyRequest): Buffer | null =>
  method === 'POST' && Buffer.isBuffer(body) ? body : null

/** What a request asks for. Whatever is malformed is left for the SDK to refuse. */
export function messagesOf(request: FastifyRequest): { messages: Message[]; isBatch: boolean } {
  let parsed: unknown
  try {
    parsed = JSON.parse(new TextDecoder().decode(bodyOf(request) ?? undefined))
  } catch {
    return { messages: [], isBatch: false }
  }
  const all: unknown[] = Array.isArray(parsed) ? parsed : [parsed]
  const messages = all.map((each) => {
    const method = propertyOf(each, 'method')
    return { method, tool: method === 'tools/call' ? propertyOf(propertyOf(each, 'params'), 'name') : undefined }
  })
  if (messages.filter(({ method }) => method === 'tools/list').length > MOST_LISTS)
    throw new MalformedInput(`A batch may ask for tools/list at most ${MOST_LISTS} times.`)
  return { messages, isBatch: all === parsed }
}

const accepts = ({ headers }: FastifyRequest, type: string): boolean =>
  negotiator(headers).mediaType([type]) !== undefined

export function webRequestOf(request: FastifyRequest, reply: FastifyReply): Request {
  const controller = new AbortController()
  reply.raw.once('close', () => controller.abort())
  if (request.socket.destroyed) controller.abort()
  const headers = new Headers(headerLinesOf(request.headers).filter(([name]) => !name.startsWith(':')))
  // The SDK wants to see both named.
  if (accepts(request, JSON_TYPE)) headers.set('accept', `${JSON_TYPE}, ${EVENTS}`)
  const init = { method: request.method, headers, body: bodyOf(request), signal: controller.signal }
  return new Request('http://localhost/', init)
}

/** For the protocol of 2025 the SDK always streams. It writes each message on one line. */
export async function asAccepted(response: Response, request: FastifyRequest, isBatch: boolean): Promise<Response> {
  const isStream = response.headers.get('content-type')?.startsWith(EVENTS)
  if (!isStream || (request.headers.accept?.includes(EVENTS) && accepts(request, EVENTS))) return response
  const lines = (await response.text()).split('\n').filter((line) => line.startsWith('data: {'))
  const answers = lines.map((line) => line.slice('data: '.length))
  const body = isBatch ? `[${answers.join()}]` : answers.at(-1)
  return new Response(body, { status: response.status, headers: { 'content-type': JSON_TYPE } })
}
