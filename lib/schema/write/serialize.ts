// Results as JSON. Objects, lists and tagged unions get code of their own, and all else goes through the encoder.
import { BadResult } from '../../errors.ts'
import { literal, propertyIn, Source } from '../model/generate.ts'
import { soleMemberOf } from '../model/look-ups.ts'
import { memoize, perModel } from '../model/memoize.ts'
import type { Field, Model, ObjectModel, UnionModel } from '../model/model.ts'
import { leadsToCycle } from '../model/search.ts'
import { discriminantOf, variantsOf } from '../model/variants.ts'
import { encoderOf, listOf, memberFor, sharingMembers } from './encode.ts'
import {
  flush,
  LONGEST,
  putBoolean,
  putByte,
  putDate,
  putJson,
  putNull,
  putNumber,
  putText,
  putWords,
  ROOM,
  take,
} from './json-buffer.ts'
import { withMemory } from './match.ts'
import { refuseUnevaluated, toText } from './scalars.ts'

/** Writes a value, or null for none, and gives the next position. */
type Writer = (value: unknown, at: number) => number

const isText = (model: Model): boolean =>
  model.kind === 'enum'
    ? model.values.every((value) => typeof value === 'string')
    : ['string', 'bigint'].includes(model.kind)

const hasOnlyFields = (model: Model): model is ObjectModel => model.kind === 'object' && !model.index && !model.admits

/** Whether Fastify's own serializer could write it. Then the fields keep that one's order, so that the bytes are the same. */
const isPlain = memoize((model: Model): boolean => {
  if (leadsToCycle(model)) return false
  if (model.kind === 'array') return !model.set && isPlain(model.items)
  if (model.kind === 'union') return [soleMemberOf(model)].every((only) => only && isPlain(only))
  if (!hasOnlyFields(model)) return isText(model) || ['number', 'boolean', 'date'].includes(model.kind)
  const { fields } = model
  return (
    fields.some(({ optional }) => !optional) &&
    fields.every(({ name, model: type }) => !(name in Object.prototype) && isPlain(type))
  )
})

function inWrittenOrder(model: ObjectModel): Field[] {
  if (!isPlain(model)) return model.fields
  const asKeys = Object.values(Object.fromEntries(model.fields.map((field) => [field.name, field])))
  return [...asKeys.filter(({ optional }) => !optional), ...asKeys.filter(({ optional }) => optional)]
}

const checkRoom = (source: Source): string => `if (at > ${ROOM}) at = ${source.refer(flush)}(at)`

/** A statement that writes fixed JSON, such as a field's name. */
function putFixed(json: string, source: Source): string {
  if (json.length > LONGEST / 4 || /[^ -~]/.test(json))
    return `at = ${source.refer(putJson)}(${source.refer(json)}, at)`
  const calls = (json.match(/.{1,8}/g) ?? []).map((piece) => {
    const padded = Buffer.from(piece.padEnd(8, '\0'))
    return `at = ${source.refer(putWords)}(${padded.readInt32LE(0)}, ${padded.readInt32LE(4)}, ${piece.length}, at)`
  })
  return calls.join('; ')
}

/** An expression that writes `part`. A scalar of its declared type takes no call of the model's writer. */
function putPart(given: Model, source: Source): string {
  const model = soleMemberOf(given) ?? given
  const general = `${source.refer(writerOf(model))}(part, at)`
  const unless = (test: string, put: unknown): string => `${test} ? ${source.refer(put)}(part, at) : ${general}`
  if (isText(model)) return unless("typeof part === 'string'", putText)
  if (model.kind === 'number') return unless("typeof part === 'number' && part - part === 0", putNumber)
  if (model.kind === 'boolean') return unless("typeof part === 'boolean'", putBoolean)
  return model.kind === 'date' ? unless('part instanceof Date', putDate) : general
}

function refuseMissing(name: string): never {
  throw new BadResult(`${name} is missing.`)
}

const nullLine = (source: Source): string =>
  `if (value === null || value === undefined) return ${source.refer(putNull)}(at)`

function objectWriter(model: ObjectModel): Writer {
  const source = new Source()
  /** Whether a field has been written. It is not known after one that may be absent. */
  let hasAny: boolean | undefined = false
  const lines = inWrittenOrder(model).flatMap(({ name, model: type, optional }) => {
    const mayLack = optional || type.kind === 'unknown'
    const key = `${JSON.stringify(name)}:`
    const start =
      hasAny === undefined
        ? `at = ${source.refer(putByte)}(made ? 44 : 123, at); ${putFixed(key, source)}`
        : putFixed((hasAny ? ',' : '{') + key, source)
    const write = `${checkRoom(source)}; ${start}; at = ${putPart(type, source)}${mayLack && !hasAny ? '; made = true' : ''}`
    hasAny ||= mayLack ? undefined : true
    return [
      `part = ${type.kind === 'never' ? 'undefined' : propertyIn('value', name)}`,
      mayLack
        ? `if (part !== undefined) { ${write} }`
        : `if (part === undefined) ${source.refer(refuseMissing)}(${literal(name)}); ${write}`,
    ]
  })
  return source.compile('value, at', [
    nullLine(source),
    // Otherwise a promise is refused for the fields that it lacks.
    isPlain(model) ? '' : `${source.refer(refuseUnevaluated)}(value)`,
    `if (typeof value.toJSON === 'function') { value = value.toJSON(); ${nullLine(source)} }`,
    ...lines,
    hasAny ? '' : `if (!made) ${putFixed('{', source)}`,
    checkRoom(source),
    `return ${source.refer(putByte)}(125, at)`,
  ])
}

function listWriter(items: Model): Writer {
  const source = new Source()
  return source.compile('value, at', [
    nullLine(source),
    `const list = Array.isArray(value) ? value : ${source.refer(listOf)}(value)`,
    `at = ${source.refer(putByte)}(91, at)`,
    `for (let index = 0; index < list.length; index++) {
      ${checkRoom(source)}
      if (index > 0) at = ${source.refer(putByte)}(44, at)
      part = list[index]
      at = ${putPart(items, source)}
    }`,
    checkRoom(source),
    `return ${source.refer(putByte)}(93, at)`,
  ])
}

function unionWriter(model: UnionModel): Writer {
  const pick = memberFor(model)
  const general: Writer = (value, at) => withMemory((each) => writerOf(pick(each))(each, at))(value)
  const source = new Source()
  const { name = '', variants = [] } =
    discriminantOf(variantsOf(model.members.filter(({ kind }) => kind === 'object'))) ?? {}
  const cases = [...variants].map(
    ([tag, { member }]) => `case ${source.refer(tag)}: return ${source.refer(writerOf(member))}(value, at)`,
  )
  return source.compile('value, at', [
    nullLine(source),
    cases.length > 0 ? `switch (value[${literal(name)}]) {\n${cases.join('\n')}\n}` : '',
    `return ${source.refer(general)}(value, at)`,
  ])
}

/** Some drivers give a date as text, which is sent as it is. */
function toDateText(value: unknown): string {
  if (typeof value === 'string' || value instanceof Date) return toText(value)
  throw new BadResult('a date was declared, and the value is none.')
}

const writerOf: (model: Model) => Writer = perModel((model): Writer => {
  if (hasOnlyFields(model)) return objectWriter(model)
  if (model.kind === 'array') return listWriter(model.items)
  const only = soleMemberOf(model)
  if (only) return writerOf(only)
  if (model.kind === 'union' && sharingMembers(model).length === 0) return unionWriter(model)
  let encode: ((value: unknown) => unknown) | undefined =
    model.kind === 'date' ? toDateText : isText(model) ? toText : undefined
  return (value, at) => {
    if (value === null || value === undefined) return putNull(at)
    encode ??= encoderOf(model)
    return putJson(JSON.stringify(encode(value)), at)
  }
})

let isWriting = false

export const serializerOf = memoize((model: Model): ((value: unknown) => string) => {
  const write = writerOf(model)
  return (value) => {
    // There is one buffer, and a getter or a `toJSON` may send another reply.
    if (isWriting) return JSON.stringify(encoderOf(model)(value))
    isWriting = true
    try {
      return take(write(value, 0))
    } catch (error) {
      take(0)
      throw error
    } finally {
      isWriting = false
    }
  }
})
