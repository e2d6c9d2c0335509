import type { Type } from 'typescript/sync'
import { isPlatformFile, isPluginFile, type Project } from '../project.ts'
import { fileOf } from '../symbols.ts'

function table<Kind extends string>(entries: Record<Kind, string>): Map<string, Kind> {
  return new Map(
    Object.entries<string>(entries).flatMap(([kind, names]) => names.split(' ').map((name) => [name, kind as Kind])),
  )
}

const PLATFORM = table({
  array: 'Array ReadonlyArray ArrayLike',
  date: 'Date',
  object: 'Object',
  bytes: 'Uint8Array Buffer',
  set: 'Set ReadonlySet',
  map: 'Map ReadonlyMap',
  iterable: 'AsyncIterable AsyncIterableIterator AsyncGenerator AsyncIteratorObject',
  stream: 'Readable ReadableStream Stream',
  signal: 'AbortSignal',
  opaque:
    'Promise PromiseLike RegExp WeakMap WeakSet WeakRef Function ArrayBuffer Blob File Response Generator Iterable',
})
const FASTIFY = table({ request: 'FastifyRequest', reply: 'FastifyReply' })
const OURS = table({
  page: 'Page Slice',
  file: 'UploadedFile',
  respond: 'Responded',
  redirect: 'Redirect',
  download: 'Download',
  view: 'View',
  event: 'ServerEvent',
})

type KindIn<Table> = Table extends Map<string, infer Kind> ? Kind : never
type WellKnown = KindIn<typeof PLATFORM | typeof FASTIFY | typeof OURS>

const INHERITED = new Set<WellKnown>(['stream', 'request', 'reply', 'page'])

export function baseTypesOf(type: Type): readonly Type[] {
  const declared = type.isTypeReference() ? type.getTarget() : type
  return declared.isClassOrInterface() ? (declared.getBaseTypes() ?? []) : []
}

/** Recognises a type by where it is declared, so that a user's own `File` or `Page` is an ordinary type. */
export function wellKnown(type: Type): WellKnown | undefined {
  const symbol = type.getSymbol()
  if (!symbol) return undefined
  const file = fileOf(symbol)
  let known: WellKnown | undefined
  if (isPlatformFile(file)) known = PLATFORM.get(symbol.name)
  else if (file.includes('/fastify/types/')) known = FASTIFY.get(symbol.name)
  else if (OURS.has(symbol.name) && isPluginFile(file)) known = OURS.get(symbol.name)
  if (known) return known
  return baseTypesOf(type)
    .map(wellKnown)
    .find((kind) => kind !== undefined && INHERITED.has(kind))
}

/** What a manifest calls a feature's type. */
export function featureTypeOf({ vocabulary: { types } }: Project, type: Type): string | undefined {
  const symbol = type.getSymbol()
  return symbol && Object.hasOwn(types, symbol.name) && isPluginFile(fileOf(symbol))
    ? types[symbol.name]?.builtin
    : undefined
}

export function extendsServiceError(type: Type): boolean {
  const symbol = type.getSymbol()
  if (symbol?.name === 'ServiceError' && isPluginFile(fileOf(symbol))) return true
  return (type.isIntersectionType() ? type.getTypes() : baseTypesOf(type)).some(extendsServiceError)
}

const EXTENSIBLE = new Set<WellKnown | undefined>(['array', 'set', 'map', 'bytes', 'date'])

/** The list, set, map, bytes or date that a type is or extends. */
export function builtInBaseOf(type: Type): Type | undefined {
  if (type.isTupleType() || EXTENSIBLE.has(wellKnown(type))) return type
  return baseTypesOf(type).map(builtInBaseOf).find(Boolean)
}
