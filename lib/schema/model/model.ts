import type { Title } from '../../manifest/manifest.ts'
import type { Rules } from './rules.ts'

/** What documents a value. The default and the examples are in their wire form. */
export interface Notes {
  title?: string
  description?: string
  default?: unknown
  examples?: unknown[]
  deprecated?: boolean
}

export interface Field {
  name: string
  model: Model
  optional: boolean
  /** It comes in, and never goes out. */
  writeOnly?: boolean | undefined
  /** A class gives it a value when it is left out. */
  initialized?: boolean | undefined
  /** Its schema states a default, which Zod gives even where the field is optional. */
  statesDefault?: boolean | undefined
  /** A schema gives it a value when it is left out. */
  defaulted?: boolean | undefined
  notes?: Notes
  /** From `@field`. */
  number?: number
}

export interface Index {
  keys: Model
  values: Model
  /** Where there are several, `keys` and `values` are their unions. An entry must satisfy each that its key fits. */
  signatures?: Index[]
}

export interface ObjectModel extends Common {
  kind: 'object'
  fields: Field[]
  /** Declared fields that do not travel in this direction. Those that `@show` may reveal have a function. */
  concealed?: Map<string, (() => Field) | undefined>
  /** Why a field is concealed that is not itself tagged so, by its name. Start-up says it. */
  doubts?: Map<string, string>
  /** A result that has all the fields of one of these lists belongs to another member of the union. */
  lookalikes?: string[][]
  index?: Index
  /** What else than an object fits: a list fits `object`, and all but null fits `{}`. */
  admits?: 'lists' | 'all'
  map?: boolean
  page?: boolean
  /** Where it was met, if its fields come from a schema library whose schema was not found. */
  untraced?: string | undefined
}

export interface UnionModel extends Common {
  kind: 'union'
  members: Model[]
}

/** A class or a codec: one form on the wire, another in the method. */
export interface CustomModel extends Common {
  kind: 'custom'
  label: string
  wire: Model
  convert(value: unknown): unknown
  /** A `@codec` asks for it, and not the type. */
  isTagged?: boolean
}

interface UnknownModel {
  kind: 'unknown'
  /** It comes of `any` or `object`, which seldom mean that all may pass. */
  accidental?: boolean
  neverNull?: boolean
  /** Names that are left out at any depth, since the value may be another member's of the union. */
  withheld?: string[]
}

export interface Alias extends Title {
  model: Model
}

interface Common {
  /** Unique among the named types of one registration. */
  name?: string
  recursive?: boolean
  /** The named unions and enums that it was made from, the outermost first. Only documents and clients use them. */
  aliases?: Alias[] | undefined
  /** Start-up has said that its schema is not enforced. */
  isWarnedOf?: boolean
  rules?: Rules
  notes?: Notes
}

export type Scalar = string | number | boolean

/**
 * A type as it travels in one direction, with its tags, classes, codecs and TypeBox schemas resolved.
 * Schemas, validation and every format are derived from it, so they can't disagree about a field.
 */
export type Model =
  | ObjectModel
  | UnionModel
  | CustomModel
  | (Common &
      (
        | { kind: 'string' | 'number' | 'boolean' | 'bigint' | 'date' | 'null' | 'never' | 'file' }
        | UnknownModel
        | { kind: 'bytes'; buffer?: boolean }
        | { kind: 'enum'; values: Scalar[] }
        | { kind: 'array'; items: Model; set?: boolean }
        | { kind: 'tuple'; items: Model[]; required: number; rest?: Model }
        | { kind: 'ref'; target(): Model }
      ))

export type { Direction } from '../../manifest/manifest.ts'

export const STRING: Model = { kind: 'string' }
export const NULL: Model = { kind: 'null' }
export const UNKNOWN: Model = { kind: 'unknown' }

export const fieldOf = (name: string, model: Model = STRING, optional = false): Field => ({ name, model, optional })

export function deref(model: Model): Model {
  return model.kind === 'ref' ? deref(model.target()) : model
}

/** The model as a client sees it. */
export function wireOf(model: Model): Model {
  const direct = deref(model)
  return direct.kind === 'custom' ? wireOf(direct.wire) : direct
}

/** The alternatives on the wire, other than null. */
export function choicesOf(model: Model): Model[] {
  const wire = wireOf(model)
  return wire.kind === 'union' ? wire.members.flatMap(choicesOf) : wire.kind === 'null' ? [] : [wire]
}

/** The members of a union, however it is nested. Any other model is its own. */
export function membersOf(given: Model): Model[] {
  const model = deref(given)
  return model.kind === 'union' ? model.members.flatMap(membersOf) : [model]
}

/** Whether a schema library has the say on the value as a whole, or on a member of its union. */
export function hasStandard(model: Model): boolean {
  return [model, ...(model.kind === 'union' ? model.members : [])].some(({ rules }) => rules?.standard)
}

export function isNullable(model: Model): boolean {
  const wire = wireOf(model)
  return wire.kind === 'null' || (wire.kind === 'union' && wire.members.some(isNullable))
}

export function isScalar(model: Model): boolean {
  const wire = wireOf(model)
  return wire.kind === 'union'
    ? wire.members.every(isScalar)
    : !['object', 'array', 'tuple', 'unknown', 'file'].includes(wire.kind)
}

export function childrenOf(model: Model): Model[] {
  switch (model.kind) {
    case 'object':
      return [...model.fields.map((field) => field.model), ...(model.index ? [model.index.values] : [])]
    case 'array':
      return [model.items]
    case 'tuple':
      return model.rest ? [...model.items, model.rest] : model.items
    case 'union':
      return model.members
    case 'custom':
      return [model.wire]
    case 'ref':
      return [model.target()]
    default:
      return []
  }
}

/** The start and all that `next` leads to from there, each once and the nearest first. */
export function reachableFrom<Part>(start: Part, next: (part: Part) => Part[]): Part[] {
  const found = new Set([start])
  for (const each of found) for (const part of next(each)) found.add(part)
  return [...found]
}

/** The model and every model inside it, each once. */
export const descendantsOf = (model: Model): Model[] => reachableFrom(model, childrenOf)

export function defaultOf(field: Field): unknown {
  return field.notes?.default !== undefined ? field.notes.default : field.model.notes?.default
}

export const mayBeLeftOut = (field: Field): boolean => field.optional || defaultOf(field) !== undefined

export function unionOf(models: Model[]): Model {
  const flat = models.flatMap((model) =>
    model.kind === 'union' && !model.name && !model.rules ? model.members : model,
  )
  const isBare = (model: Model): model is Model & { kind: 'enum' } =>
    model.kind === 'enum' && !model.rules && !model.notes
  const values = [...new Set(flat.filter(isBare).flatMap((model) => model.values))]
  const bothBooleans = values.includes(true) && values.includes(false)
  const listed = bothBooleans ? values.filter((value) => typeof value !== 'boolean') : values
  const members: Model[] = [
    ...(listed.length > 0 ? [{ kind: 'enum' as const, values: listed }] : []),
    ...(bothBooleans ? [{ kind: 'boolean' as const }] : []),
    ...new Set(flat.filter((model) => !isBare(model) && model.kind !== 'never' && model.kind !== 'null')),
    ...(flat.some(({ kind }) => kind === 'null') ? [NULL] : []),
  ]
  const union: Model = members.length > 1 ? { kind: 'union', members } : (members[0] ?? { kind: 'never' })
  const aliases = [...new Set([...models, ...flat])].flatMap((model) => model.aliases ?? [])
  return aliases.length > 0 && !flat.includes(union) ? { ...union, aliases } : union
}
