import { ValidationError } from '../../../api/validation.ts'
import { DeclarationError } from '../../../errors.ts'
import type { ClassShape, Shape } from '../../../manifest/manifest.ts'
import { isScalar, type Model, type ObjectModel } from '../model.ts'
import { isRecord, ownPropertyOf } from '../values.ts'

export type Constructor = (new (...args: unknown[]) => object) & { from(value: unknown): unknown }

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
export function instanceMaker(
  shape: ClassShape,
  Class: Constructor,
  wire: Model,
  types: Record<string, Shape>,
): (value: unknown) => unknown {
  const unmakeable = (why: string): Error =>
    new DeclarationError(
      `${why} Give ${shape.name} a static from(value), or register a codec for it.`,
      'FST_SVC_UNSUPPORTED_TYPE',
      'codecs',
    )
  if (shape.extension === 'opaque') throw unmakeable(`${shape.name} has a constructor of its own.`)
  if (shape.extension) return shape.extension === 'from' ? (value) => Class.from(value) : (value) => new Class(value)
  const lacking =
    shape.from && requiredNames(shape.from, types).find((name) => wire.kind === 'object' && !isFieldOf(wire, name))
  if (lacking)
    throw new DeclarationError(
      `${shape.name}.from needs ${lacking}, which is no field of the class. Requests are read by a static from, so rename it if it has another job.`,
      'FST_SVC_UNSUPPORTED_TYPE',
    )
  if (shape.fault) throw new DeclarationError(shape.fault, 'FST_SVC_UNSUPPORTED_TYPE', 'codecs')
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
