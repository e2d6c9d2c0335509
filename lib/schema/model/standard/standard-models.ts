// The model of a type that is inferred from a Standard Schema. The types give its structure, and the schema the verdict.
import { messageOf } from '../../../errors.ts'
import { type Direction, ITEM, type SchemaOrigin, type Shape } from '../../../manifest/manifest.ts'
import { fieldNamed, hasSecrets } from '../look-ups.ts'
import { childrenOf, deref, descendantsOf, isNullable, type Model, membersOf, NULL, unionOf } from '../model.ts'
import { type Environment, linkedValue } from '../resolve/environment.ts'
import type { SilentResolvers } from '../resolve/silent.ts'
import { withRules, wrapReference } from '../rewrite.ts'
import type { Standard, Verdict } from '../rules.ts'
import type { LinkedSchemas } from '../typebox/linked-schemas.ts'
import { complaintsOf } from './complaints.ts'
import { conforms, invalidDateIn, pruned } from './conform.ts'
import { Describer } from './describe.ts'
import { converterOf, jsonSchemaOf } from './json-schemas.ts'
import {
  isPlainZod,
  isStandardSchema,
  type Result,
  type SchemaPart,
  type StandardSchema,
  schemaPartOf,
  validatorOf,
} from './libraries.ts'
import { counterpart, takesAllOf, wireModel } from './wire.ts'

/** The ways to resolve a shape. Only `resolve` reports faults. */
export interface Resolvers extends SilentResolvers {
  env: Environment
  direction: Direction
  at: string | undefined
  schemas: LinkedSchemas
  resolve(shape: Shape): Model
}

function shapeAlone(at: string | undefined, fix: string): string {
  return `${at}: a type inferred from another schema library gives its shape alone. Its refinements are not enforced. ${fix}`
}

/** The model of a type whose schema can't be enforced. `fix` says what the user can do about that. */
export function unenforcedModel(type: Shape, fix: string, { env, direction, at, resolve }: Resolvers): Model {
  if (direction === 'input') env.warn(shapeAlone(at, fix))
  const model = resolve(type)
  return model.kind === 'ref' ? model : { ...model, isWarnedOf: true }
}

export const transformsFix = ({ name }: SchemaOrigin): string =>
  `A transform in ${name} changes a type on the wire. Set the option transforms: true, and requests are read as its input.`

/** The schema, or else what the user can do about it. */
function find({ name, link, parts = [] }: SchemaOrigin, env: Environment): SchemaPart | string {
  if (!link) return `Export ${name} as a top-level const.`
  let schema: unknown
  try {
    schema = linkedValue(env, link)
  } catch (error) {
    return messageOf(error)
  }
  if (!isStandardSchema(schema)) return `${link.module} does not export the schema ${name}.`
  const part = parts.reduce<SchemaPart | undefined>((whole, key) => whole && schemaPartOf(whole, key), {
    schema,
    losesRules: false,
  })
  return part ?? `A part can't be taken out of ${name}. Derive a schema with its library's methods, and export that.`
}

function described(model: Model, schema: StandardSchema, side: Direction, { env, direction, at }: Resolvers): Model {
  try {
    const json = jsonSchemaOf(schema, side, env)
    if (!json) return model
    const describer = new Describer(json, direction)
    const shown = describer.describe(model)
    for (const name of describer.writeOnly)
      env.warn(
        `${at}: a schema's metadata calls ${name} writeOnly, which an inferred result knows nothing of. Tag the field @writeOnly.`,
      )
    return shown
  } catch (error) {
    const converter = converterOf(schema)
    const why = converter && !env.hasModule(converter) ? `Install ${converter.module}.` : messageOf(error)
    if (direction === 'input')
      env.warn(`${at}: the schema is enforced, but documents and forms can't show its constraints. ${why}`)
    return model
  }
}

/** No more are ever told. */
const MOST_COMPLAINTS = 1000

function enforced(wire: Model, schema: StandardSchema, kept: Model, origin: SchemaOrigin): Model {
  const isPlain = isPlainZod(schema)
  const validate = validatorOf(schema, isPlain)
  const models = [kept]
  const makesDates = origin.input !== undefined && descendantsOf(kept).some(({ kind }) => kind === 'date')
  const standard: Standard = {
    conforms: (value) => conforms(kept, value),
    invalidDateIn: (value) => (makesDates ? invalidDateIn(value) : undefined),
    isNarrowed: origin.narrowed === true,
    isPlain,
    parse(value) {
      const verdictOf = (result: Result): Verdict =>
        result.issues
          ? { complaints: Array.from(result.issues).slice(0, MOST_COMPLAINTS).flatMap(complaintsOf) }
          : { value: pruned(origin.unparsed ? value : result.value, models) }
      const result = validate(value)
      return result instanceof Promise ? result.then(verdictOf) : verdictOf(result)
    },
  }
  return withRules(wrapReference(wire), { standard })
}

const fieldIn = (model: Model | undefined, name: string): Model | undefined =>
  model?.kind === 'object' ? fieldNamed(model, name)?.model : undefined

/** Whether the schema requires a field that is never read from a request, so that no request could pass it whole. */
function demandsConcealed(wire: Model, taken: Model | undefined, above: Model[] = []): boolean {
  return membersOf(wire).some((member) => {
    const other = taken && !above.includes(member) ? counterpart(member, taken) : undefined
    if (!other || !hasSecrets(member)) return false
    const within = [...above, member]
    if (member.kind !== 'object' || other.kind !== 'object')
      return childrenOf(member).some((part, index) => demandsConcealed(part, childrenOf(other)[index], within))
    return (
      other.fields.some(({ name, optional }) => !optional && member.concealed?.has(name)) ||
      member.fields.some(({ name, model }) => demandsConcealed(model, fieldIn(other, name), within)) ||
      (member.index !== undefined && demandsConcealed(member.index.values, other.index?.values, within))
    )
  })
}

/** One value's schema, and its models: on the wire, as the schema takes it, and as the method gets it. */
interface Value {
  part: SchemaPart | undefined
  wire: Model
  taken: Model | undefined
  kept: Model | undefined
}

/** Enforces a schema whole, or else field by field. `parts` collects those that were used. Undefined if neither can be. */
function enforcedInParts(value: Value, origin: SchemaOrigin, parts: SchemaPart[]): Model | undefined {
  const { part, wire, taken, kept } = value
  if (!part || !kept) return undefined
  parts.push(part)
  if (!demandsConcealed(wire, taken)) return enforced(wire, part.schema, kept, origin)
  const model = deref(wire)
  if (model.recursive) return undefined
  const [ofInput, ofOutput] = [taken, kept].map((other) => other && counterpart(model, other))
  const inner = (each: Model, key: string): Model | undefined => {
    const at = (other: Model | undefined): Model | undefined =>
      other?.kind === 'array' ? other.items : fieldIn(other, key)
    const models = { wire: each, taken: at(ofInput), kept: at(ofOutput) }
    return enforcedInParts({ ...models, part: schemaPartOf(part, key) }, origin, parts)
  }
  if (model.kind === 'array') {
    const items = inner(model.items, ITEM)
    return items && { ...model, items }
  }
  if (model.kind === 'object' && !model.index) {
    const fields = model.fields.flatMap((field) => {
      const each = inner(field.model, field.name)
      return each ? { ...field, model: each } : []
    })
    return fields.length === model.fields.length ? { ...model, fields, untraced: undefined } : undefined
  }
  if (model.kind !== 'union') return undefined
  const [only, nothing, ...others] = model.members
  if (!only || nothing?.kind !== 'null' || others.length > 0) return undefined
  const present = enforcedInParts({ ...value, wire: only }, origin, parts)
  return present && { ...model, members: [present, nothing] }
}

function received(type: Shape, origin: SchemaOrigin, part: SchemaPart, resolvers: Resolvers): Model | string {
  const { env, at, resolve, resolveSilently, withoutTags } = resolvers
  const taken = withoutTags(origin.input ?? type)
  const isChanged = origin.input !== undefined && !takesAllOf(withoutTags(type), taken)
  if (isChanged && !env.transforms) return transformsFix(origin)
  if (isChanged && origin.narrowed) return `Narrow ${origin.name} with its library's methods, and export that.`
  const kept = isChanged ? resolveSilently(type) : resolve(type)
  const joined =
    origin.input && !origin.narrowed ? wireModel(isChanged ? resolve(origin.input) : taken, kept, env.transforms) : kept
  const present = titled(described(joined, part.schema, 'input', resolvers), origin, env)
  const wire = origin.nullable && !isNullable(present) ? unionOf([present, NULL]) : present
  const hasSchema = (part: Model): boolean => descendantsOf(part).some(({ rules }) => rules?.standard)
  if (descendantsOf(kept).some((part) => part.kind === 'custom' && hasSchema(part)))
    env.warn(
      `${at}: a class in ${origin.name} has fields with schemas of their own, whose refinements are not enforced there.`,
    )
  const parts: SchemaPart[] = []
  const model = enforcedInParts({ part, wire, taken, kept }, origin, parts)
  const fix = `Derive a schema for requests from ${origin.name} with its library's methods, and export that.`
  if (!model) return `It requires a field that is never read from a request. ${fix}`
  if (parts.some((each) => each.losesRules && (origin.derived || !part.losesRules)))
    env.warn(
      `${at}: each field is checked by its schema, but the rules of ${origin.name} across fields are not enforced. ${fix}`,
    )
  return model
}

/** The compiler has no name for an inferred type, and spells out its fields. */
function titled(model: Model, { title }: SchemaOrigin, env: Environment): Model {
  const isAnonymous = model.kind === 'object' && !model.recursive
  return isAnonymous && title && !(title in env.types) ? { ...model, name: title } : model
}

export function standardModel(type: Shape, origin: SchemaOrigin, resolvers: Resolvers): Model {
  const { env, direction, resolve } = resolvers
  const part = find(origin, env)
  if (direction === 'output') {
    const model = resolve(type)
    const side = origin.unparsed ? 'input' : 'output'
    return titled(typeof part === 'string' ? model : described(model, part.schema, side, resolvers), origin, env)
  }
  const model = typeof part === 'string' ? part : received(type, origin, part, resolvers)
  return typeof model === 'string' ? titled(unenforcedModel(type, model, resolvers), origin, env) : model
}

/** Warns of the parts of an input that come from a schema library by a way that could not be followed. */
export function warnOfUntraced(model: Model, env: Environment): void {
  const found = new Set([model])
  for (const each of found) {
    if (each.rules?.standard || each.isWarnedOf) continue
    if (each.kind === 'object' && each.untraced !== undefined)
      env.warn(
        shapeAlone(each.untraced, 'Export a schema for just this type, and write z.infer<typeof Schema> or its like.'),
      )
    for (const child of childrenOf(each)) found.add(child)
  }
}
