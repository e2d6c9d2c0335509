// Finds the schemas that a schema refers to, or holds.
import { ITEM } from '../../../manifest/manifest.ts'
import { reachableFrom } from '../model.ts'
import { isRecord } from '../values.ts'
import { idOf, KIND, type Schema, SchemaError } from './json-schema.ts'

export class References {
  readonly #ids = new Map<string, Schema>()

  /** `siblings` are other schemas that a `$ref` may name. */
  constructor(siblings: unknown[]) {
    for (const sibling of siblings)
      if (isRecord(sibling) && typeof sibling.$id === 'string') this.#ids.set(sibling.$id, sibling)
  }

  register(schema: Schema): void {
    const named = { ...schema.definitions, ...schema.$defs, ...(schema.$id && { [schema.$id]: schema }) }
    for (const [id, inner] of Object.entries<Schema>(named)) this.#ids.set(id, inner)
  }

  /** The schema of a field, reached through any lists and unions on the way. */
  locate(schema: Schema | undefined, path: string[]): Schema | undefined {
    const [key, ...rest] = path
    if (!isRecord(schema)) return undefined
    if (typeof schema.$id === 'string') this.#ids.set(schema.$id, schema)
    if (key === undefined) return schema
    this.register(schema)
    if (schema.$ref !== undefined) return this.locate(this.target(schema), path)
    if (key === ITEM && isRecord(schema.items)) return this.locate(schema.items, rest)
    const direct = (schema as Schema).properties?.[key] ?? (KIND in schema ? undefined : schema[key])
    if (direct) return this.locate(direct, rest)
    const { items = [], anyOf = [], allOf = [], patternProperties = {} } = schema as Schema
    const found = [items, anyOf, allOf, Object.values(patternProperties)]
      .flat()
      .flatMap((part) => this.locate(part, path) ?? [])
    return found.length === 1 ? found[0] : undefined
  }

  target(schema: Schema): Schema {
    const target = this.#ids.get(idOf(schema))
    if (!target)
      throw new SchemaError(
        `The $ref ${schema.$ref} can't be resolved. Export that schema from the same module, or use it in place of Type.Ref.`,
      )
    return target
  }

  /** The schema and each that may describe the same value. With `throughLists`, also those of its items. */
  alternatives(schema: Schema, throughLists: boolean): Schema[] {
    return reachableFrom(schema, (each) => {
      this.register(each)
      const parts = [
        each.$ref === undefined ? [] : (this.#ids.get(idOf(each)) ?? []),
        ...['anyOf', 'oneOf', 'allOf', 'then', 'else'].map((key) => each[key]),
        Object.values({ ...each.dependentSchemas, ...each.dependencies }),
        ...(throughLists ? ['items', 'prefixItems', 'additionalItems', 'contains'].map((key) => each[key]) : []),
      ]
      return parts.flat().filter(isRecord)
    })
  }

  /** The schema, and those that hold whenever it does. */
  joined(schema: Schema): Schema[] {
    return reachableFrom(schema, (each) => {
      this.register(each)
      return [each.$ref !== undefined && this.target(each), ...(each.allOf ?? [])].filter(isRecord)
    })
  }
}
