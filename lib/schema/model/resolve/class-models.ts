// The models of values that have one form on the wire and another in the method: classes and codecs.
import type { Codec } from '../../../api/codec.ts'
import { ValidationError } from '../../../api/validation.ts'
import { DeclarationError } from '../../../errors.ts'
import type { ClassShape, Direction, Shape } from '../../../manifest/manifest.ts'
import { alternatives } from '../../../manifest/shapes.ts'
import { suggest } from '../../../manifest/spelling.ts'
import { isSecretField } from '../../../manifest/tags.ts'
import { type CustomModel, isScalar, type Model, type ObjectModel } from '../model.ts'
import { conceal } from '../rewrite.ts'
import { SchemaReader } from '../typebox/from-typebox.ts'
import { isRecord, ownPropertyOf, toJson } from '../values.ts'
import { type Environment, linkedValue, nameOfLink } from './environment.ts'

export type Constructor = (new (...args: unknown[]) => object) & { from(value: unknown): unknown }
type Resolve = (part: Shape) => Model

const needsCodec = (message: string): Error => new DeclarationError(message, 'FST_SVC_UNSUPPORTED_TYPE', 'codecs')

/** A class in a result: its data, or what its `toJSON` gives. Where that is open, the class's secrets still stay in. */
export function sentClass({ name: label, data, json }: ClassShape, { types }: Environment, resolve: Resolve): Model {
  if (!json) return resolve(data)
  const fields = data.kind === 'object' ? data.fields : []
  const secrets = fields.filter((field) => isSecretField(field, types)).map(({ name }) => name)
  let wire = resolve(json)
  if (wire.kind === 'unknown') wire = { ...wire, accidental: true, withheld: secrets }
  else if (wire.kind === 'object' && wire.index && wire.fields.length === 0)
    wire = secrets.reduce((object, name) => conceal(object, name, false), wire)
  return { kind: 'custom', label, wire, convert: toJson }
}

/** A class in a request: what the client sends for it, and how that becomes an instance. */
export function receivedClass(shape: ClassShape, env: Environment, resolve: Resolve): Model {
  const { name: label, link, data, json, from } = shape
  const isOpaque = data.kind === 'object' && data.fields.length === 0
  const isMadeFromScalar = from && alternatives(from).every(({ kind }) => kind === 'string' || kind === 'number')
  const wire = resolve(json ?? (from && (isOpaque || isMadeFromScalar) ? from : data))
  // Earlier releases gave the method a plain list or date, which is enough for many.
  if (shape.extension && (!link || shape.extension === 'opaque') && ['array', 'date'].includes(wire.kind)) {
    env.warn(
      `A request can't make a ${label}, so the method gets a plain ${wire.kind}. Export the class, and give it a static from(value).`,
    )
    return wire
  }
  if (!link) {
    const message = `${label} must be an exported class, so that a request can make an instance of it. Export it, or register a codec for it.`
    throw needsCodec(message)
  }
  const Class = linkedValue(env, link)
  if (typeof Class !== 'function') {
    const name = nameOfLink(link)
    throw new Error(
      link.module === 'global'
        ? `There is no global class ${name}. Import its polyfill, or register a codec for it.`
        : `${link.module} does not export the class ${name}.`,
    )
  }
  return { kind: 'custom', label, wire, convert: instanceMaker(shape, Class as Constructor, wire, env) }
}

export function codecModel(name: string, { codecs }: Environment, direction: Direction): CustomModel {
  const codec: Codec<unknown, unknown> | undefined = Object.hasOwn(codecs, name) ? codecs[name] : undefined
  if (!codec)
    throw new DeclarationError(
      `No codec is named ${name}. ${suggest(name, Object.keys(codecs))}`,
      'FST_SVC_UNKNOWN_NAME',
      'codecs',
    )
  const convert = (value: unknown): unknown => (direction === 'input' ? codec.decode(value) : codec.encode(value))
  return { kind: 'custom', label: name, wire: new SchemaReader(direction).read(codec.schema), convert }
}

function isFieldOf({ fields, concealed }: ObjectModel, name: string): boolean {
  return fields.some((field) => field.name === name) || (concealed?.has(name) ?? false)
}

function requiredNames(shape: Shape | undefined, types: Record<string, Shape>): string[] {
  if (shape?.kind === 'ref') return requiredNames(types[shape.name], types)
  if (shape?.kind === 'tagged') return requiredNames(shape.type, types)
  if (shape?.kind === 'class') return requiredNames(shape.data, types)
  return shape?.kind === 'object' ? shape.fields.filter(({ optional }) => !optional).map(({ name }) => name) : []
}

/** A function that makes an instance from the wire's value. */
function instanceMaker(shape: ClassShape, Class: Constructor, wire: Model, env: Environment): CustomModel['convert'] {
  const unmakeable = (why: string): Error =>
    needsCodec(`${why} Give ${shape.name} a static from(value), or register a codec for it.`)
  if (shape.extension === 'opaque') throw unmakeable(`${shape.name} has a constructor of its own.`)
  if (shape.extension) return shape.extension === 'from' ? (value) => Class.from(value) : (value) => new Class(value)
  const lacking =
    shape.from && requiredNames(shape.from, env.types).find((name) => wire.kind === 'object' && !isFieldOf(wire, name))
  if (lacking)
    throw new DeclarationError(
      `${shape.name}.from needs ${lacking}, which is no field of the class. Requests are read by a static from, so rename it if it has another job.`,
      'FST_SVC_UNSUPPORTED_TYPE',
    )
  if (shape.fault) throw needsCodec(shape.fault)
  if (shape.from) {
    return (value) => {
      const instance = Class.from(value)
      if (instance === undefined || instance === null) throw new Error(`${shape.name}.from gave nothing.`)
      return instance
    }
  }
  const { parameters } = shape
  if (!parameters) throw unmakeable(`${shape.name} has no public constructor.`)
  if (wire.kind !== 'object') {
    const takesOne = parameters.length > 0 && parameters.slice(1).every(({ optional }) => optional)
    if (takesOne && (wire.kind === 'array' || isScalar(wire))) return (value) => new Class(value)
    throw unmakeable(`The constructor of ${shape.name} does not take its one value.`)
  }
  const isField = (name: string): boolean => isFieldOf(wire, name)
  const [first] = parameters
  const takesData = parameters.length === 1 && first?.object === true && !isField(first.name)
  const unmatched = parameters.find(({ name, optional }) => !optional && !isField(name))
  if (unmatched && !takesData)
    throw unmakeable(`The constructor parameter ${unmatched.name} matches no field of ${shape.name}.`)
  const data = shape.data.kind === 'object' ? shape.data.fields.map(({ name }) => name) : []
  const assigned = data.filter((name) => !takesData && !parameters.some((parameter) => parameter.name === name))
  return (value) => {
    const fields = isRecord(value) ? value : {}
    const args = takesData ? [fields] : parameters.map(({ name }) => ownPropertyOf(fields, name))
    const instance = new Class(...args) as Record<string, unknown>
    for (const name of assigned) if (ownPropertyOf(fields, name) !== undefined) instance[name] = fields[name]
    for (const name of wire.index && !takesData ? Object.keys(fields).filter((key) => !isField(key)) : []) {
      // It would replace a method, or what the class keeps to itself.
      if (name in instance)
        throw new ValidationError([{ field: name, rule: 'unknown', message: `${name} can't be a key here.` }])
      instance[name] = fields[name]
    }
    return instance
  }
}
