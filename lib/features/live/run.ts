// One run: the reader's own request, made again for JSON.

import type { OutgoingHttpHeaders } from 'node:http'
import type { FastifyRequest } from 'fastify'
import { inject } from '../../calls/inject-fetch.ts'
import { MalformedInput } from '../../errors.ts'
import { insideCallOf } from '../../routes/inside-calls.ts'
import type { Run } from './request.ts'

export interface Answer {
  status: number
  headers: OutgoingHttpHeaders
  text: string
}

/** These describe the stream's request, or would keep the body from coming whole and plain. */
const NOT_PASSED =
  /^(?:content-|if-|:)|^(?:accept|accept-encoding|connection|expect|keep-alive|range|te|transfer-encoding|upgrade)$/i

/** As they were sent. What a hook has made of them, it must make again. */
function headersOf({ raw: { rawHeaders } }: FastifyRequest): Headers {
  const headers = new Headers({ accept: 'application/json' })
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string
    if (!NOT_PASSED.test(name)) headers.append(name, rawHeaders[index + 1] as string)
  }
  return headers
}

/** Throws for a URL that would lead to another route once it is normalised. */
export function urlOf({ originalUrl, raw: { headers } }: FastifyRequest): URL {
  const target = originalUrl.replace(/^\w+:\/\/[^/]*/, '')
  const host = String(headers.host ?? headers[':authority'] ?? 'localhost')
  const isPlain = !/^[^?]*(?:\\|\/(?:\.|%2e){1,2}(?:[/?]|$))/i.test(target) && !/[/\\?#@]/.test(host)
  if (isPlain && URL.canParse(`http://${host}`)) return new URL(`http://${host}${target}`)
  throw new MalformedInput('A live read needs a valid Host, and a path with no backslash and no segment of dots.')
}

export async function run(request: FastifyRequest, signal: AbortSignal, onUser: Run['onUser']): Promise<Answer> {
  const { remoteAddress } = request.socket
  const sent = { url: urlOf(request), method: 'GET', headers: headersOf(request), body: undefined, remoteAddress }
  const origin: Run = { inside: insideCallOf(request), onUser }
  const answer = await inject(request.server, sent, signal, origin)
  const chunks: Buffer[] = []
  await new Promise((resolve, reject) => {
    answer
      .stream()
      .on('data', (chunk) => chunks.push(chunk))
      .on('end', resolve)
      .on('error', reject)
  })
  return { status: answer.statusCode, headers: answer.headers, text: Buffer.concat(chunks).toString() }
}
