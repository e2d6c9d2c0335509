// Tells whether a repeat is the same request. It is taken of what was sent, since the arguments made of that may
// hold private fields, or defaults that differ each time.

import { createHash } from 'node:crypto'
import { pipeline } from 'node:stream/promises'
import libraries from '#libraries'
import type { Awaitable } from '../../api/unstated.ts'
import type { UploadedFile } from '../../api/uploaded-file.ts'
import { bindingsFrom, type Plan } from '../../plan/plan.ts'
import { type NotedRequest, TYPED_FIELDS } from '../../routes/request-state.ts'
import { identity, isUpload } from '../../schema/model/values.ts'
import { hashOf } from '../tokens/owner.ts'
import { KEY_FIELD, KEY_HEADER } from './key.ts'

/** A page may get another of these each time that it is shown. */
const NO_ARGUMENTS = [KEY_FIELD, '_csrf']

/** To be called before the request's parts are converted. A form is left for later, since its files have yet to come. */
export function compileSnapshot({ input, additions }: Plan): (request: NotedRequest) => string {
  const added = additions.flatMap(({ header }) => (header && header.name !== KEY_HEADER ? header.name : []))
  const headerNames = [...bindingsFrom(input, 'header').map(({ key }) => key), ...added]
  const cookieNames = bindingsFrom(input, 'cookie').map(({ key }) => key)
  return (request) => {
    const { params, headers, query } = request
    const body = request[TYPED_FIELDS] ? undefined : request.body
    const cookies = cookieNames.length > 0 ? libraries.cookie().parse(headers.cookie ?? '') : {}
    return identity([
      params,
      query instanceof URLSearchParams ? [...query] : query,
      headerNames.map((name) => headers[name]),
      cookieNames.map((name) => cookies[name]),
      Buffer.isBuffer(body) ? createHash('sha256').update(body).digest('base64') : { body },
    ])
  }
}

async function describe(value: unknown): Promise<unknown> {
  if (!isUpload(value)) return value
  const file = value as UploadedFile
  const hash = createHash('sha256')
  await pipeline(file.stream(), hash)
  return [file.filename, file.mimetype, hash.digest('base64')]
}

async function formTextOf(form: Record<string, unknown>): Promise<string> {
  const fields = new Map<string, unknown[]>()
  for (const [name, values] of Object.entries(form).filter(([name]) => !NO_ARGUMENTS.includes(name)))
    fields.set(name, await Promise.all([values].flat().map(describe)))
  return fields.size > 0 ? identity(fields) : ''
}

/** The key salts it, so that the store shows nothing of a password among the arguments. */
export function fingerprintOf(key: string, snapshot: string, request: NotedRequest): Awaitable<string> {
  const form = request[TYPED_FIELDS]
  const start = `${key}\n${snapshot}\n`
  return form ? formTextOf(form).then((text) => hashOf(start + text)) : hashOf(start)
}
