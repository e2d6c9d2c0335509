import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import type { Verb } from '../../api/operation.ts'
import { MalformedInput } from '../../errors.ts'
import { FORM, FORM_DATA } from '../../plan/offers.ts'
import { propertyOf } from '../../schema/model/values.ts'
import type { ServiceRequest } from '../request-state.ts'

export const OVERRIDABLE: readonly Verb[] = ['PUT', 'PATCH', 'DELETE']

const IN_FORM = /(?:^|&)(?:_method|http_method)=([^&]*)(?:&|$)/
const IN_MULTIPART = /\r\ncontent-disposition: *form-data; *name="(?:_method|http_method)"\r\n(?:.+\r\n)*\r\n(.*)\r\n/i
const MULTIPART_PEEK = 64 * 1024

/** Reads the start of a body and puts it back, for whichever route gets the request. */
function peek(body: Readable & { complete?: boolean }, wanted: number): Promise<string> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = []
    let size = 0
    const finish = (): void => {
      body.off('readable', take).off('close', finish).off('end', finish)
      const bytes = Buffer.concat(chunks)
      if (size > 0 && !body.destroyed) body.unshift(bytes)
      resolve(bytes.toString('latin1', 0, wanted))
    }
    const take = (): void => {
      // An empty read means that the body has ended. Its 'end' comes a tick later, unless something is put back.
      const chunk: Buffer | null = body.read()
      if (chunk) {
        const bytes = Buffer.from(chunk)
        chunks.push(bytes)
        size += bytes.length
      }
      if (!chunk || size >= wanted || body.complete) finish()
    }
    body.on('readable', take).on('close', finish).on('end', finish)
  })
}

async function namedInBody({ headers, raw, server }: ServiceRequest): Promise<string | undefined> {
  const type = headers['content-type']?.toLowerCase() ?? ''
  const isStreamed = headers['transfer-encoding'] !== undefined || raw.httpVersionMajor > 1
  const length = Number(headers['content-length'] ?? (isStreamed ? Number.POSITIVE_INFINITY : 0))
  if (length === 0 || headers['content-encoding']) return undefined
  if (type.startsWith(FORM_DATA)) return IN_MULTIPART.exec(await peek(raw, Math.min(length, MULTIPART_PEEK)))?.[1]
  if (!type.startsWith(FORM)) return undefined
  return IN_FORM.exec(await peek(raw, Math.min(length, server.initialConfig.bodyLimit ?? MULTIPART_PEEK)))?.[1]
}

const asVerb = (stated: unknown): string => String(stated).trim().toUpperCase()

/** The verb that a POST asks to be taken for. */
export async function overrideOf(request: ServiceRequest, looksInBody: boolean): Promise<Verb | undefined> {
  // The host's own query parser may give anything.
  const stated = request.headers['x-http-method-override'] || IN_FORM.exec(/[?;](.*)/.exec(request.url)?.[1] ?? '')?.[1]
  const verb = asVerb(stated ?? (looksInBody ? await namedInBody(request) : undefined) ?? '') as Verb
  if (!verb || verb === 'POST') return undefined
  if (OVERRIDABLE.includes(verb)) return verb
  throw new MalformedInput(`A POST can stand for ${OVERRIDABLE.join(', ')}, and no other verb.`)
}

/** Routes the request again from the start, so that it passes every hook of the route that it reaches. */
export function dispatchAs(verb: Verb, reply: FastifyReply): void {
  const { raw, originalUrl, server } = reply.request
  reply.hijack()
  raw.method = verb
  raw.url = originalUrl
  server.routing(raw, reply.raw)
}

/** A form's override that was not seen in time must not be taken for a plain POST. */
export function checkOverride({ body, method }: ServiceRequest, verbs: readonly string[]): void {
  const verb = asVerb(OVERRIDE_FIELDS.map((name) => propertyOf(body, name)).find(Boolean) ?? method)
  if (verb === method || verbs.includes(verb)) return
  throw new MalformedInput(
    `_method names ${verb}, which does not apply here. In a multipart form it must come before the files.`,
  )
}

export const OVERRIDE_FIELDS = ['_method', 'http_method']
