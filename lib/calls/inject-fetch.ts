// `app.services.fetch`: what the global `fetch` would get from this server, without a socket.

import type { OutgoingHttpHeaders } from 'node:http'
import { pipeline, Readable, type Transform } from 'node:stream'
import { createBrotliDecompress, createUnzip } from 'node:zlib'
import type { FastifyInstance, InjectOptions, LightMyRequestResponse } from 'fastify'
import { type InsideCall, type Origin, origins } from '../routes/inside-calls.ts'

export interface Sent {
  url: URL
  method: string
  headers: Headers
  body: Buffer | undefined
  remoteAddress?: string | undefined
}

const WITHOUT_BODY = [204, 205, 304]
const REDIRECTS = [301, 302, 303, 307, 308]
const MOST_REDIRECTS = 20
const DECODERS = new Map<unknown, () => Transform>([
  ['gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
])

export const headerLinesOf = (headers: OutgoingHttpHeaders): [string, string][] =>
  Object.entries(headers).flatMap(([name, values = []]) =>
    [values].flat().map((each): [string, string] => [name, String(each)]),
  )

/** Resolves when the headers have come. */
export function inject(
  app: FastifyInstance,
  sent: Sent,
  signal: AbortSignal,
  origin?: Origin,
): Promise<LightMyRequestResponse> {
  const { url, method, headers, body, remoteAddress } = sent
  signal.throwIfAborted()
  // Once a request is read, `inject` ignores its own signal. A payload that fails does close the response.
  const payload = Readable.from(body?.length ? [body] : [], { objectMode: false, autoDestroy: false })
  if (origin) origins.set(payload, origin)
  const hangUp = (): unknown => payload.on('error', () => {}).destroy(new Error('The client has left.'))
  const length = body && { 'content-length': String(body.length) }
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      reject(signal.reason)
      hangUp()
    }
    signal.addEventListener('abort', abort, { once: true })
    app
      .inject({
        method: method as InjectOptions['method'],
        url: url.href,
        headers: { accept: '*/*', ...Object.fromEntries(headers), host: url.host, ...length },
        payload,
        payloadAsStream: true,
        remoteAddress,
      })
      .finally(() => signal.removeEventListener('abort', abort))
      .then(resolve, reject)
  })
}

/** Cancelling it closes the response, as a client that leaves does. */
function bodyOf(answer: LightMyRequestResponse, request: Request): ReadableStream<Uint8Array> {
  const decoder = DECODERS.get(answer.headers['content-encoding'])?.()
  const stream = decoder ? pipeline(answer.stream(), decoder, () => {}) : answer.stream()
  const chunks = stream[Symbol.asyncIterator]()
  const hangUp = (): void => void answer.raw.res.destroy()
  stream.on('error', () => {})
  return new ReadableStream({
    start(controller) {
      const abort = (): void => {
        // The request is named here to keep it alive: its signal stops following the caller's once it is collected.
        controller.error(request.signal.reason)
        hangUp()
      }
      if (request.signal.aborted) abort()
      else request.signal.addEventListener('abort', abort, { once: true })
    },
    async pull(controller) {
      const { done, value } = await chunks.next()
      if (done) controller.close()
      else controller.enqueue(new Uint8Array(value))
    },
    cancel: hangUp,
  })
}

function responseOf(answer: LightMyRequestResponse, request: Request, url: URL, redirected: boolean): Response {
  const { statusCode: status, statusMessage: statusText } = answer
  const headers = headerLinesOf(answer.headers)
  const isEmpty = request.method === 'HEAD' || WITHOUT_BODY.includes(status)
  if (isEmpty) discard(answer)
  const response = new Response(isEmpty ? null : bodyOf(answer, request), { status, statusText, headers })
  const href = url.href.replace(/#.*/, '')
  return Object.defineProperties(response, { url: { value: href }, redirected: { value: redirected } })
}

function discard(answer: LightMyRequestResponse): void {
  answer
    .stream()
    .on('error', () => {})
    .resume()
}

function redirectedTo(url: URL, status: number, sent: Sent): Sent {
  const becomesGet = status === 303 ? sent.method !== 'HEAD' : status < 303 && sent.method === 'POST'
  if (!becomesGet) return { ...sent, url }
  const headers = new Headers([...sent.headers].filter(([name]) => !name.startsWith('content-')))
  return { url, method: 'GET', headers, body: undefined }
}

/** With `inside`, each request is made by its user. */
export function injectFetch(app: FastifyInstance, inside?: InsideCall): typeof fetch {
  return async (input, init) => {
    const request = new Request(typeof input === 'string' ? new URL(input, 'http://localhost') : input, init)
    const { method, headers, redirect } = request
    const body = request.body ? Buffer.from(await request.arrayBuffer()) : undefined
    let sent: Sent = { url: new URL(request.url), method, headers, body }
    for (let count = 0; ; count++) {
      const answer = await inject(app, sent, request.signal, { inside })
      const { location } = answer.headers
      const follows = redirect !== 'manual' && REDIRECTS.includes(answer.statusCode) && typeof location === 'string'
      if (!follows) return responseOf(answer, request, sent.url, count > 0)
      if (redirect === 'error' || count === MOST_REDIRECTS)
        throw new TypeError(`Did not follow a redirect to ${location}.`)
      const target = new URL(location, sent.url)
      // A test must not reach the network.
      if (target.host !== sent.url.host) return responseOf(answer, request, target, true)
      discard(answer)
      sent = redirectedTo(target, answer.statusCode, sent)
    }
  }
}
