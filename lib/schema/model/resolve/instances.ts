import type { ClassShape, Shape } from '../../../manifest/manifest.ts'
import { isRecord, isScalar, type Model, type ObjectModel } from '../model.ts'

type Constructor = (new (...args: unknown[]) => object) & { from(value: unknown): unknown }

export function toJson(value: unknown): unknown {
  const toJSON = (value as { toJSON?: unknown } | null | undefined)?.toJSON
  return typeof toJSON === 'function' ? toJSON.call(value) : value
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

/** A function that makes an instance from the wire's value, or the reason why there can be none. */
export function instanceMaker(
  shape: ClassShape,
  Class: Constructor,
  wire: Model,
  types: Record<string, Shape>,
): ((value: unknown) => unknown) | string {
  const lacking =
    shape.from && requiredNames(shape.from, types).find((name) => wire.kind === 'object' && !isFieldOf(wire, name))
  if (lacking)
    return `${shape.name}.from needs ${lacking}, which is no field of the class. Requests are read by a static from, so rename it if it has another job.`
  if (shape.from) return (value) => Class.from(value)
  const { parameters } = shape
  const fix = `Give ${shape.name} a static from(value), or register a codec for it.`
  if (!parameters) return `${shape.name} has no public constructor. ${fix}`
  if (wire.kind !== 'object') {
    const takesOne = parameters.length > 0 && parameters.slice(1).every(({ optional }) => optional)
    return takesOne && (wire.kind === 'array' || isScalar(wire))
      ? (value) => new Class(value)
      : `The constructor of ${shape.name} does not take its one value. ${fix}`
  }
  const isField = (name: string): boolean => isFieldOf(wire, name)
  const [first] = parameters
  const takesData = parameters.length === 1 && first?.object === true && !isField(first.name)
  const unmatched = parameters.find(({ name, optional }) => !optional && !isField(name))
  if (unmatched && !takesData)
    return `The constructor parameter ${unmatched.name} matches no field of ${shape.name}. ${fix}`
  const data = shape.data.kind === 'object' ? shape.data.fields.map(({ name }) => name) : []
  const assigned = data.filter((name) => !takesData && !parameters.some((parameter) => parameter.name === name))
  return (value) => {
    const fields = isRecord(value) ? value : {}
    const own = (name: string): unknown => (Object.hasOwn(fields, name) ? fields[name] : undefined)
    const instance = (takesData ? new Class(fields) : new Class(...parameters.map(({ name }) => own(name)))) as Record<
      string,
      unknown
    >
    for (const name of assigned) if (own(name) !== undefined) instance[name] = fields[name]
    return instance
  }
}
