import { withNamedVariants } from '../schema/model/aliases.ts'
import { childrenOf, type Direction, type Model } from '../schema/model/model.ts'
import { type Json, to30, to31 } from '../schema/model/typebox/dialect.ts'
import { signatureOf } from '../schema/model/typebox/signature.ts'
import { toTypeBox } from '../schema/model/typebox/to-typebox.ts'

/** The named types of one OpenAPI document. */
export class Components {
  readonly document: Json
  readonly #references = new Map<string, string>()
  readonly #outputs = new Map<string, Model>()
  readonly #operations = new Map<string, number>()
  readonly #convert: (schema: Json) => Json

  constructor(document: Json) {
    this.document = document
    this.#convert = String(document.openapi).startsWith('3.0') ? to30 : to31
  }

  /** Results keep the plain names, whichever route comes first. */
  noteResults(results: Model[]): void {
    const found = new Set(results)
    for (const each of found) {
      const model = withNamedVariants(each)
      if (model.name) this.#outputs.set(model.name, model)
      for (const child of childrenOf(model)) found.add(child)
    }
  }

  schemaOf(model: Model, direction: Direction): Json {
    return this.#inDialect(toTypeBox(model, (named, define) => this.#refer(named, define, direction)))
  }

  /** A schema of the user's, as a component. It is added once. */
  adopt(stem: string, schema: object): Json {
    const text = JSON.stringify(schema)
    const $ref = this.#add(text, stem, (place) => {
      // Its own references start from where it now stands.
      const { $id: _, $schema: __, ...moved } = JSON.parse(text.replaceAll('"$ref":"#', `"$ref":"${place}`))
      return this.#convert(moved)
    })
    return { $ref }
  }

  operationId(wanted: string): string {
    const count = (this.#operations.get(wanted) ?? 0) + 1
    this.#operations.set(wanted, count)
    return count === 1 ? wanted : `${wanted}-${count}`
  }

  /** The names of security schemes. The host's is used if it has the same one. */
  schemeNames(wanted: Json[]): string[] {
    const names: string[] = []
    for (const scheme of wanted) {
      const known: Record<string, Json> = { ...this.document.components.securitySchemes }
      const isSame = (name: string): boolean =>
        !names.includes(name) && ['type', 'scheme', 'in', 'name'].every((key) => known[name]?.[key] === scheme[key])
      const name = Object.keys(known).find(isSame) ?? freeName(`${scheme.scheme ?? scheme.type}Auth`, known)
      known[name] ??= scheme
      this.document.components.securitySchemes = known
      names.push(name)
    }
    return names
  }

  #inDialect(schema: object): Json {
    return this.#convert(JSON.parse(JSON.stringify(schema)))
  }

  #refer(model: Model, define: () => object, direction: Direction): string {
    const signature = signatureOf(model)
    const stem = model.name ?? 'Recursive'
    const result = direction === 'input' ? this.#outputs.get(stem) : undefined
    const wanted = result && signatureOf(result) !== signature ? `${stem}Input` : stem
    return this.#add(signature, wanted, () => this.#inDialect(define()))
  }

  /** The reference to a component. Each key is defined once. */
  #add(key: string, wanted: string, define: (reference: string) => Json): string {
    const known = this.#references.get(key)
    if (known) return known
    const { schemas } = this.document.components
    const name = freeName(wanted, schemas)
    const reference = `#/components/schemas/${name}`
    this.#references.set(key, reference)
    // Claimed first, since the type may refer to itself.
    schemas[name] = {}
    schemas[name] = define(reference)
    return reference
  }
}

export function freeName(wanted: string, taken: object): string {
  const stem = wanted.replace(/\W/g, '_')
  let name = stem
  for (let count = 2; name in taken; count++) name = `${stem}${count}`
  return name
}
