// Results as JSON. Objects, lists and tagged unions get code of their own, and all else goes through the encoder.
import { BadResult } from '../../errors.ts'
import { literal, propertyIn, Source } from '../model/generate.ts'
import { soleMemberOf } from '../model/look-ups.ts'
import { memoize, perModel } from '../model/memoize.ts'
import type { Field, Model, ObjectModel, UnionModel } from '../model/model.ts'
import { leadsToCycle } from '../model/search.ts'
import { discriminantOf, variantsOf } from '../model/variants.ts'
import { encoderOf, listOf, memberFor, sharingMembers } from './encode.ts'
import { putJson, putMark, putName, putNull, take } from './json-buffer.ts'
import { withMemory } from './match.ts'
import { refuseUnevaluated } from './scalars.ts'
import { scalarWriterOf, type Writer } from './write-scalar.ts'

const hasOnlyFields = (model: Model): model is ObjectModel => model.kind === 'object' && !model.index && !model.admits

/** Whether Fastify's own serializer could write it. Then the fields keep that one's order, so that the bytes are the same. */
const isPlain = memoize((model: Model): boolean => {
  if (leadsToCycle(model)) return false
  if (model.kind === 'array') return !model.set && isPlain(model.items)
  if (model.kind === 'union') return [soleMemberOf(model)].every((only) => only && isPlain(only))
  if (!hasOnlyFields(model)) return scalarWriterOf(model) !== undefined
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

/** An expression that writes a field's name, with its punctuation, at `start`. */
function nameAt(start: string, json: string, source: Source): string {
  if (json.length > 64 || /[^ -~]/.test(json)) return `${source.refer(putJson)}(${source.refer(json)}, ${start})`
  return (json.match(/.{1,16}/g) ?? []).reduce((at, piece) => {
    const padded = Buffer.from(piece.padEnd(16, '\0'))
    return `${source.refer(putName)}(${at}, ${piece.length}, ${[0, 4, 8, 12].map((offset) => padded.readInt32LE(offset))})`
  }, start)
}

const markAt = (start: string, mark: string, source: Source): string =>
  `${source.refer(putMark)}(${mark.charCodeAt(0)}, ${start})`

function refuseMissing(name: string): never {
  throw new BadResult(`${name} is missing.`)
}

const nullLine = (source: Source): string =>
  `if (value === null || value === undefined) return ${source.refer(putNull)}(at)`

function objectWriter(model: ObjectModel): Writer {
  const source = new Source()
  /** Whether a field has been written. After one that may be absent, only the variable `made` knows. */
  let hasAny: boolean | undefined = false
  const lines = inWrittenOrder(model).flatMap(({ name, model: type, optional }) => {
    const mayLack = optional || type.kind === 'unknown'
    const key = `${JSON.stringify(name)}:`
    const start =
      hasAny === undefined
        ? nameAt(`made ? ${markAt('at', ',', source)} : ${markAt('at', '{', source)}`, key, source)
        : nameAt('at', (hasAny ? ',' : '{') + key, source)
    const write = `at = ${source.refer(writerOf(type))}(part, ${start})${mayLack && !hasAny ? '; made = true' : ''}`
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
    hasAny ? '' : `if (!made) at = ${markAt('at', '{', source)}`,
    `return ${markAt('at', '}', source)}`,
  ])
}

/** By the writer of its items, so that all lists of text share one. */
const listWriterOf = memoize((writeItem: Writer): Writer => {
  const source = new Source()
  return source.compile('value, at', [
    nullLine(source),
    `const list = Array.isArray(value) ? value : ${source.refer(listOf)}(value)`,
    `at = ${markAt('at', '[', source)}`,
    `for (let index = 0; index < list.length; index++)
      at = ${source.refer(writeItem)}(list[index], index === 0 ? at : ${markAt('at', ',', source)})`,
    `return ${markAt('at', ']', source)}`,
  ])
})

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

const writerOf: (model: Model) => Writer = perModel((model): Writer => {
  if (hasOnlyFields(model)) return objectWriter(model)
  if (model.kind === 'array') return listWriterOf(writerOf(model.items))
  const only = soleMemberOf(model)
  if (only) return writerOf(only)
  if (model.kind === 'union' && sharingMembers(model).length === 0) return unionWriter(model)
  return scalarWriterOf(model) ?? ((value, at) => putJson(JSON.stringify(encoderOf(model)(value)), at))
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
