import type { FastifyInstance, FastifyRequest } from 'fastify'
import { UnsupportedMedia } from '../../errors.ts'
import { decodeText } from '../../formats/charset.ts'
import { mediaTypesOf } from '../../formats/coders.ts'
import { parseEncoded } from '../../formats/compressed.ts'
import { parseForm } from '../../formats/form.ts'
import { parseJson } from '../../formats/json.ts'
import { FORM, FORM_DATA } from '../../plan/offers.ts'
import type { Settings } from '../../plan/settings.ts'
import { BODY_BYTES, BODY_FORMAT, MULTIPART, type ServiceRequest, TYPED_FIELDS } from '../request-state.ts'

type Parse = (bytes: Buffer, request: ServiceRequest) => unknown

function addParser(scope: FastifyInstance, type: string | RegExp, parse: Parse): void {
  scope.addContentTypeParser(type, { parseAs: 'buffer' }, (request, bytes, done) => {
    let body: unknown
    try {
      body = parse(bytes as Buffer, request as ServiceRequest)
    } catch (error) {
      return done(error as Error)
    }
    done(null, body)
  })
}

/** Takes an uncompressed body, and may keep it for a method that wants it unparsed too. */
function complete(parse: Parse, keepsBytes: boolean): Parse {
  return (bytes, request) => {
    if (keepsBytes) request[BODY_BYTES] = bytes
    const { headers } = request
    if (headers['content-encoding'] === undefined) return parse(bytes, request)
    return parseEncoded(bytes, headers, () => parse(bytes, request))
  }
}

/** For routes that take their body as it is. */
export function addRawParser(scope: FastifyInstance): void {
  scope.removeAllContentTypeParsers()
  addParser(scope, '*', (bytes) => bytes)
}

/** The scope is encapsulated, so the host's parsers are neither used nor changed. */
export function addParsers(scope: FastifyInstance, { limits, formats }: Settings, keepsBytes: boolean): void {
  const { onProtoPoisoning: protoAction, onConstructorPoisoning: constructorAction } = scope.initialConfig
  const poisoning = { protoAction, constructorAction }
  const textOf = (bytes: Buffer, { headers }: FastifyRequest): string => decodeText(bytes, headers['content-type'])
  // Many clients state a type on every request, with a body or without.
  const json: Parse = (bytes, request) =>
    bytes.length === 0 ? undefined : parseJson(textOf(bytes, request), limits, poisoning)
  const parsers = new Map<string, Parse>([['application/json', json]])
  parsers.set(FORM, (bytes, request) => {
    request[BODY_FORMAT] = 'form'
    request[TYPED_FIELDS] = parseForm(bytes, request.headers['content-type'], limits)
    return request[TYPED_FIELDS]
  })
  for (const format of formats.filter(({ parse, compile }) => parse ?? compile)) {
    for (const type of mediaTypesOf(format)) {
      parsers.set(type, (bytes, request) => {
        if (bytes.length === 0 && !format.binary) return undefined
        request[BODY_FORMAT] = format
        return format.binary ? bytes : textOf(bytes, request)
      })
    }
  }
  const known = [...parsers.keys(), ...(keepsBytes ? [] : [FORM_DATA])].join(', ')

  scope.removeAllContentTypeParsers()
  for (const [type, parse] of parsers) addParser(scope, type, complete(parse, keepsBytes))
  addParser(scope, /^application\/[\w.+-]+\+json(?:;|$)/, complete(json, keepsBytes))
  addParser(scope, '*', (bytes, { headers }) => {
    if (bytes.length === 0) return undefined
    const stated = headers['content-type']
      ? `The type ${headers['content-type']} can't be read`
      : 'The body has no Content-Type'
    // As when `fetch` is given the result of JSON.stringify, and no header.
    const looksLikeJson = /^\s*(?:\{\s*["}]|\[)/.test(bytes.toString('utf8', 0, 100))
    const fix = looksLikeJson
      ? 'For JSON, set Content-Type: application/json.'
      : `Set Content-Type to one of: ${known}.`
    throw new UnsupportedMedia(`${stated}. ${fix}`)
  })
  // A multipart body is never held whole.
  if (keepsBytes) return
  // It is read with the arguments, where the reply is at hand to remove the files by.
  scope.addContentTypeParser(FORM_DATA, (request: FastifyRequest, payload, done) => {
    const received = (request as ServiceRequest)[TYPED_FIELDS]
    if (!received) (request as ServiceRequest)[MULTIPART] = payload
    done(null, received)
  })
}
