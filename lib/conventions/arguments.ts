// Decides which part of a request each argument comes from.

import type { Verb } from '../api/operation.ts'
import { DeclarationError } from '../errors.ts'
import type { INJECTED, MethodInfo } from '../manifest/manifest.ts'
import { suggest } from '../manifest/spelling.ts'
import { hasTag, tagTexts } from '../manifest/tags.ts'
import { parametersOf } from './paths.ts'

/**
 * `body` is the whole body, `field` one key of it, and `unparsed` its bytes beside a `body` that is parsed.
 * `rest` is what remains of the path. A feature's type is `composed` of several names in the query, or else `supplied`
 * by its interceptor.
 */
type Sent = 'path' | 'rest' | 'header' | 'cookie' | 'query' | 'composed' | 'body' | 'field' | 'unparsed'
export type From = Sent | (typeof INJECTED)[number] | 'supplied'

/** Where one argument comes from. */
export interface Source {
  from: From
  /** Its name on the wire. */
  key: string
  /** An object whose fields stand beside the other arguments. */
  spread?: boolean
  /** Other names that it may be sent under. */
  aliases?: string[]
}

/** A method, with the traits of each parameter that the client sends. */
export interface Signature {
  method: MethodInfo
  /** For each parameter whose type alone says where it comes from. */
  typed: (From | undefined)[]
  parameterTraits: (ArgumentTraits | undefined)[]
}

const refuse = (message: string): never => {
  throw new DeclarationError(message, 'FST_SVC_INVALID_ARGUMENT')
}

/** The sources that do not depend on the route: injected parameters, and tagged ones. */
function statedSources({ method, typed, parameterTraits }: Signature): (Source | undefined)[] {
  const names = method.parameters.map(({ name }) => name)
  const sources = typed.map((from, index): Source | undefined => from && { from, key: names[index] as string })
  for (const from of ['header', 'cookie', 'query', 'body'] as const) {
    const refuseTag = (fault: string): never => {
      throw DeclarationError.ofTag(from, fault, 'FST_SVC_INVALID_ARGUMENT')
    }
    for (const text of tagTexts(method.doc, from)) {
      const [name = '', key = name, ...extra] = text.split(/\s+/)
      const index = names.indexOf(name)
      if (index === -1) refuseTag(`names no parameter: ${name}. ${suggest(name, names)}`)
      if (sources[index]) refuseTag(`can't give ${name}, which is injected or tagged already.`)
      if (extra.length > 0 || (from === 'body' && key !== name)) refuseTag(`has too many words: "${text}".`)
      const kind = parameterTraits[index]?.kind
      const fits = from === 'body' || kind === 'scalar' || (from === 'query' ? kind !== 'file' : kind === 'list')
      if (!fits) refuseTag(`can't carry ${name}. Declare a string, number, boolean or date.`)
      sources[index] = { from, key: from === 'header' ? key.toLowerCase() : key }
    }
  }
  return withUnparsed(sources, parameterTraits)
}

/** Of two parameters tagged `@body`, one takes the body as it was sent. */
function withUnparsed(sources: (Source | undefined)[], traits: Signature['parameterTraits']): (Source | undefined)[] {
  const bodies = sources.filter((source) => source?.from === 'body')
  if (bodies.length < 2) return sources
  const raw = bodies.filter((source) => traits[sources.indexOf(source)]?.isRaw)
  if (bodies.length > 2 || raw.length !== 1)
    refuse('@body may be given twice: for a Uint8Array or a string, and for one parameter of another type.')
  return sources.map((source) => (source && source === raw[0] ? { ...source, from: 'unparsed' } : source))
}

/** The parameters that the conventions are still to place. */
export function unplaced(
  signature: Signature,
): { name: string; index: number; traits: ArgumentTraits; rest: boolean }[] {
  const stated = statedSources(signature)
  return signature.method.parameters.flatMap(({ name, rest = false }, index) => {
    const traits = signature.parameterTraits[index]
    return traits && !stated[index] ? { name, index, traits, rest } : []
  })
}

/** `readsQuery`: the route has no body. `aliasesOf` is given where the body's fields count as the query's. */
export function sourcesOf(
  signature: Signature,
  url: string,
  readsQuery: boolean,
  aliasesOf?: (position: number) => string[],
): Source[] {
  const sources = statedSources(signature)
  const inPath = parametersOf(url)
  const left = unplaced(signature).filter(({ name, index, traits, rest }) => {
    if (inPath.includes(name)) {
      if (traits.kind !== 'scalar') refuse(`${name} is in the path, so it must be a string, number, boolean or date.`)
      sources[index] = { from: 'path', key: name }
    } else if (rest && url.endsWith('*') && hasTag(signature.method.doc, 'segments')) {
      sources[index] = { from: 'rest', key: name }
    }
    return !sources[index]
  })
  const objects = left.filter(({ traits }) => traits.kind === 'object' || traits.kind === 'value')
  const files = left.filter(({ traits }) => traits.kind === 'file')
  const hasBody = sources.some((source) => source?.from === 'body')
  if (files.length > 0 && (hasBody || (readsQuery && !aliasesOf))) {
    refuse(
      `The file ${files[0]?.name} needs a multipart body, which a GET, a DELETE or a method with @body can't take. Use @route POST, and no @body.`,
    )
  }
  for (const each of left) {
    const { name: key, index, traits } = each
    const spread = traits.kind === 'object'
    const position = objects.indexOf(each)
    if (aliasesOf) sources[index] = { from: 'query', key, spread, aliases: position === -1 ? [] : aliasesOf(position) }
    else if (readsQuery || hasBody) sources[index] = { from: 'query', key, spread }
    else if (objects.length !== 1 || traits.kind === 'file') sources[index] = { from: 'field', key }
    else if (position === -1) sources[index] = { from: 'query', key }
    else sources[index] = files.length > 0 ? { from: 'field', key, spread } : { from: 'body', key }
  }
  return sources as Source[]
}

export function readsQuery(first: Verb | undefined, verbs: Verb[]): boolean {
  return first === 'GET' || first === 'DELETE' || verbs.includes('GET')
}

/** A method that ignored `:id` would act on some other row than the one that the client named. */
export function checkPathUse(signature: Signature, sources: Source[], url: string, base: string): void {
  if (sources.some(({ from }) => from === 'request')) return
  const isUsed = (name: string): boolean =>
    sources.some(({ from, key, spread }, index) =>
      from === 'path'
        ? key === name
        : (from === 'body' || spread) && signature.parameterTraits[index]?.fields.has(name),
    )
  const unused = parametersOf(url).find((name) => !parametersOf(base).includes(name) && !isUsed(name))
  if (unused) refuse(`Nothing receives :${unused} of ${url}. Name a parameter ${unused}, or set the URL with @route.`)
  const takesRest = sources.some(({ from }) => from === 'rest' || from === 'composed')
  if (url.endsWith('*') && !takesRest) refuse(`Nothing receives the * of ${url}. Use @segments and a rest parameter.`)
}

/** What conventions need to know about a parameter's type. */
export interface ArgumentTraits {
  /** `list` is a list of scalars. `value` is any other structure that is not an object. */
  kind: 'scalar' | 'list' | 'object' | 'value' | 'file'
  optional: boolean
  /** A string or bytes, which can hold a body as it was sent. */
  isRaw: boolean
  /** It is an object with an optional field that gets a default, except in a PATCH. */
  hasDefaults: boolean
  /** An object's fields, and whether each can be left out without taking a value. */
  fields: Map<string, boolean>
}
