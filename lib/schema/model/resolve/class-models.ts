// The models of values that have one form on the wire and another in the method: classes and codecs.
import type { Codec } from '../../../api/codec.ts'
import { DeclarationError } from '../../../errors.ts'
import type { ClassShape, Direction, Shape } from '../../../manifest/manifest.ts'
import { alternatives } from '../../../manifest/shapes.ts'
import { suggest } from '../../../manifest/spelling.ts'
import { isSecretField } from '../../../manifest/tags.ts'
import type { CustomModel, Model } from '../model.ts'
import { conceal } from '../rewrite.ts'
import { SchemaReader } from '../typebox/from-typebox.ts'
import { toJson } from '../values.ts'
import { type Environment, linkedValue, nameOfLink } from './environment.ts'
import { type Constructor, instanceMaker } from './instances.ts'

type Resolve = (part: Shape) => Model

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
    throw new DeclarationError(message, 'FST_SVC_UNSUPPORTED_TYPE', 'codecs')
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
  return { kind: 'custom', label, wire, convert: instanceMaker(shape, Class as Constructor, wire, env.types) }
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
