// Results as plain data, for templates and for every format but JSON.
import { BadResult } from '../../errors.ts'
import { concealedOf, hasSecrets, itemOf } from '../model/look-ups.ts'
import { perModel } from '../model/memoize.ts'
import { choicesOf, type Field, isScalar, type Model, membersOf, type UnionModel } from '../model/model.ts'
import { complete } from '../model/union-fields.ts'
import { partOf, setOwn, toJson, withoutFields } from '../model/values.ts'
import { discriminantOf, variantsOf } from '../model/variants.ts'
import { indexEntries, isOtherKind, mismatch, pickerOf, withMemory } from './match.ts'
import { refuseUnevaluated, toBoolean, toNumber, toText } from './scalars.ts'

type Encoder = (value: unknown) => unknown

export function memberFor(model: UnionModel): (value: unknown) => Model {
  const pick = pickerOf(model)
  return (value) => {
    const member = pick(value)
    if (!member) throw new BadResult('a value fits no member of its union.')
    return member
  }
}

/** A field's value, or undefined when it is to be left out. */
export function fieldValue({ name, optional, model }: Field, owner: unknown): unknown {
  const value = model.kind === 'never' ? undefined : partOf(owner, name)
  if (value === undefined && !optional && model.kind !== 'unknown') throw new BadResult(`${name} is missing.`)
  return value
}

export function listOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value
  if (value instanceof Set) return [...value]
  throw new BadResult('a list was declared, and the value is none.')
}

/** A value that has no declared type. JSON would write a set or a map as `{}`. */
function plainJson(value: unknown, withheld: string[] = []): unknown {
  const replace = (key: string, part: unknown): unknown => {
    if (withheld.includes(key)) return undefined
    if (typeof part !== 'object') return typeof part === 'bigint' ? String(part) : part
    if (refuseUnevaluated(part) instanceof Map) return Object.fromEntries(part as Map<string, unknown>)
    if (part instanceof Uint8Array) return Buffer.from(part).toString('base64')
    return part instanceof Set ? [...part] : part
  }
  return JSON.parse(JSON.stringify(value, replace) ?? 'null')
}

function scalarEncoder(model: Model): Encoder {
  switch (model.kind) {
    case 'number':
      return toNumber
    case 'boolean':
      return toBoolean
    case 'enum':
      return (value) => (typeof refuseUnevaluated(value) === 'object' ? toText(value) : value)
    case 'bytes':
      return (value) => Buffer.from(value as Uint8Array).toString('base64')
    case 'unknown':
      return (value) => plainJson(value, model.withheld)
    case 'null':
    case 'never':
      return () => null
    default:
      return toText
  }
}

/** The members of a union that may each declare a part of one value. None, where a tag tells them apart. */
export function sharingMembers(model: UnionModel): Model[] {
  const members = membersOf(model).filter((member) => !isScalar(member))
  const variants = variantsOf(members)
  const objects = discriminantOf(variants) ? 1 : variants.length
  return objects > 1 || members.length - variants.length > 1 ? members : []
}

/** A field that several members declare stays in if one of them has a secret there: it can't be told whose it is. */
function encodeIfSafe(model: Model, part: unknown): unknown {
  const isInDoubt = choicesOf(model).length > 1 && hasSecrets(model)
  return isInDoubt ? undefined : encoderOf(model)(part)
}

function structureEncoder(model: Model): Encoder {
  switch (model.kind) {
    case 'object':
      return (given) => {
        const value = toJson(refuseUnevaluated(given))
        if (isOtherKind(model, value) || (model.admits && typeof value === 'string'))
          return plainJson(model.index ? value : withoutFields(value), concealedOf(model))
        const result: Record<string, unknown> = {}
        for (const field of model.fields) {
          const part = fieldValue(field, value)
          if (part !== undefined) result[field.name] = encoderOf(field.model)(part)
        }
        if (!model.index) return result
        const encode = encoderOf(model.index.values)
        for (const [key, part] of indexEntries(model, value as object)) setOwn(result, key, encode(part))
        return result
      }
    case 'array': {
      const encode = encoderOf(model.items)
      return (value) => Array.from(listOf(value), (item) => encode(item))
    }
    case 'tuple':
      return (value) =>
        listOf(value)
          .slice(0, model.rest ? undefined : model.items.length)
          .map((item, index) => encoderOf(itemOf(model, index) as Model)(item))
    case 'union': {
      const pick = memberFor(model)
      const encode: Encoder = (value) => encoderOf(pick(value))(value)
      const completion = {
        convert: encodeIfSafe,
        fits: (member: Model, value: unknown) => mismatch(member, value) === undefined,
      }
      const sharing = sharingMembers(model)
      if (sharing.length === 0) return withMemory(encode)
      return withMemory((value) => complete(encode(value), value, sharing, completion))
    }
    case 'custom':
      return (value) => encoderOf(model.wire)(model.convert(refuseUnevaluated(value)))
    default:
      return scalarEncoder(model)
  }
}

/** Turns a result into plain JSON data that holds exactly the declared fields. */
export const encoderOf: (model: Model) => Encoder = perModel((model): Encoder => {
  const encode = structureEncoder(model)
  return (value) => (value === null || value === undefined ? null : encode(value))
})
