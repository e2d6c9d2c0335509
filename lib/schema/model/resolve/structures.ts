// The models of lists, maps, unions and scalars.

import type { Problem } from '../../../errors.ts'
import type { Direction, Doc, SchemaOrigin, Shape } from '../../../manifest/manifest.ts'
import { alternatives } from '../../../manifest/shapes.ts'
import { hasTag, PROVIDED, tagText, UNREADABLE } from '../../../manifest/tags.ts'
import { capitalized } from '../../../manifest/wording.ts'
import { withAlias } from '../aliases.ts'
import { concealedOf } from '../look-ups.ts'
import { isNullable, type Model, NULL, STRING, unionOf } from '../model.ts'

export function hasAlternative(shape: Shape, kind: Shape['kind']): boolean {
  return alternatives(shape).some((member) => member.kind === kind)
}

/** The schema that a field's own type is inferred from. */
export function originIn(shape: Shape): SchemaOrigin | undefined {
  if (shape.kind === 'tagged') return shape.origin ?? originIn(shape.type)
  const [only, ...others] = shape.kind === 'union' ? shape.members.filter(({ kind }) => kind !== 'null') : []
  return only && others.length === 0 ? originIn(only) : undefined
}

/** In a union, a record could hold any object, and would pass on what that object conceals. */
function closeRecords(members: Model[]): Model[] {
  const closed = members.flatMap(concealedOf).map((name) => [name, undefined] as const)
  return members.map((member) => {
    if (member.kind !== 'object' || !member.index || closed.length === 0) return member
    return { ...member, concealed: new Map([...closed, ...(member.concealed ?? [])]) }
  })
}

/** Why a value with this comment can't come from a client, if it can't. */
export function inputFault(doc: Doc): Problem | undefined {
  const code = 'FST_SVC_INVALID_ARGUMENT'
  const refusal = tagText(doc, 'refusedAsInput')
  if (refusal) return { code, message: refusal }
  const taken = hasTag(doc, 'currentUser')
    ? 'the current user'
    : doc.tags?.some(({ name }) => name.startsWith(PROVIDED)) && 'a Provided value'
  if (taken)
    return {
      code,
      message: `The client would send this part of ${taken}. Take that as a parameter of its own, and give input another type or name.`,
    }
  const message = tagText(doc, UNREADABLE)
  return message === undefined ? undefined : { code: 'FST_SVC_UNSUPPORTED_TYPE', message }
}

/** Whether a named type is among its own alternatives on the wire, with no object or list in between. */
export function standsForItself(name: string, types: Record<string, Shape>): boolean {
  const found = new Set(alternatives(types[name] ?? { kind: 'never' }))
  for (const shape of found) {
    if (shape.kind === 'ref' && shape.name === name) return true
    const next = shape.kind === 'ref' ? types[shape.name] : shape.kind === 'class' ? shape.json : undefined
    for (const part of next ? alternatives(next) : []) found.add(part)
  }
  return false
}

const NOT_DATA: Record<string, string> = {
  user: 'The current user',
  request: 'A FastifyRequest',
  reply: 'A FastifyReply',
  signal: 'An AbortSignal',
  file: 'An UploadedFile',
  stream: 'A stream',
  download: 'The result of file()',
  redirect: 'The result of redirect()',
  iterable: 'An AsyncIterable',
  respond: 'The result of respond()',
  view: 'The result of view()',
}

/** The model of a shape that involves no tag, name or import, or the reason why it has none. */
export function structureModel(shape: Shape, direction: Direction, resolve: (part: Shape) => Model): Model | string {
  // JSON writes a missing element as null.
  const element = (part: Shape): Model =>
    direction === 'output' && hasAlternative(part, 'undefined') ? unionOf([resolve(part), NULL]) : resolve(part)
  switch (shape.kind) {
    case 'string':
      return shape.pattern ? { kind: 'string', rules: { patterns: [shape.pattern] } } : STRING
    case 'undefined':
      return { kind: 'never' }
    case 'any':
      return { kind: 'unknown', accidental: true }
    case 'literal': {
      const wire: Model = { kind: 'enum', values: [shape.value] }
      const convert = direction === 'input' ? (value: unknown): bigint => BigInt(value as string) : String
      return shape.bigint ? { kind: 'custom', label: 'bigint', wire, convert } : wire
    }
    case 'array':
      return { kind: 'array', items: element(shape.items) }
    case 'set':
      return { kind: 'array', items: element(shape.items), set: true, rules: { uniqueItems: true } }
    case 'tuple':
      return { ...shape, items: shape.items.map(element), rest: shape.rest && element(shape.rest) }
    case 'map': {
      const keys = resolve(shape.keys)
      if (!['string', 'number', 'enum'].includes(keys.kind)) return 'The keys of a Map must be strings or numbers.'
      return { kind: 'object', fields: [], index: { keys, values: resolve(shape.values) }, map: true }
    }
    case 'union': {
      const members = closeRecords(shape.members.map(resolve))
      // A schema that takes null has the say on it.
      const hasNull = members.some((member) => member.rules?.standard && isNullable(member))
      return withAlias(unionOf(hasNull ? members.filter(({ kind }) => kind !== 'null') : members), shape.title)
    }
    case 'builtin':
    case 'iterable':
    case 'respond':
    case 'view': {
      const name = shape.kind === 'builtin' ? shape.name : shape.kind
      if (name === 'file' && direction === 'input') return { kind: 'file' }
      return `${NOT_DATA[name] ?? `A ${capitalized(name)}`} can't be part of the ${direction}. Use plain data here.`
    }
    default:
      return shape as Model
  }
}
