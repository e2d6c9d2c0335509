import { withNamedVariants } from '../schema/model/aliases.ts'
import { childrenOf, type Direction, type Model } from '../schema/model/model.ts'
import { type Json, to30, to31 } from '../schema/model/typebox/dialect.ts'
import { signatureOf } from '../schema/model/typebox/signature.ts'
import { toTypeBox } from '../schema/model/typebox/to-typebox.ts'

/** The named types of one OpenAPI document. */
export class Components {
  readonly #document: Json
  readonly #names = new Map<string, string>()
  readonly #outputs = new Map<string, Model>()
  readonly #operations = new Map<string, number>()
  readonly #convert: (schema: Json) => Json

  constructor(document: Json) {
    this.#document = document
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
    let name = this.#names.get(text)
    if (name === undefined) {
      const { schemas } = this.#document.components
      name = freeName(stem, schemas)
      this.#names.set(text, name)
      // Its own references start from where it now stands.
      const {
        $id: _,
        $schema: __,
        ...moved
      } = JSON.parse(text.replaceAll('"$ref":"#', `"$ref":"#/components/schemas/${name}`))
      schemas[name] = this.#convert(moved)
    }
    return { $ref: `#/components/schemas/${name}` }
  }

  operationId(wanted: string): string {
    const count = (this.#operations.get(wanted) ?? 0) + 1
    this.#operations.set(wanted, count)
    return count === 1 ? wanted : `${wanted}-${count}`
  }

  /** The name of a security scheme. The host's is used if it has the same one. */
  schemeName(scheme: Json): string {
    this.#document.components.securitySchemes = { ...this.#document.components.securitySchemes }
    const schemes: Record<string, Json> = this.#document.components.securitySchemes
    const isSame = (other: Json): boolean => ['type', 'scheme', 'in', 'name'].every((key) => other[key] === scheme[key])
    const name =
      Object.keys(schemes).find((key) => isSame(schemes[key] as Json)) ??
      freeName(`${scheme.scheme ?? scheme.type}Auth`, schemes)
    schemes[name] ??= scheme
    return name
  }

  #inDialect(schema: object): Json {
    return this.#convert(JSON.parse(JSON.stringify(schema)))
  }

  #refer(model: Model, define: () => object, direction: Direction): string {
    const { schemas } = this.#document.components
    const signature = signatureOf(model)
    let name = this.#names.get(signature)
    if (name === undefined) {
      const stem = model.name ?? 'Recursive'
      const result = direction === 'input' ? this.#outputs.get(stem) : undefined
      name = freeName(result && signatureOf(result) !== signature ? `${stem}Input` : stem, schemas)
      this.#names.set(signature, name)
      // Claimed first, since the type may refer to itself.
      schemas[name] = {}
      schemas[name] = this.#inDialect(define())
    }
    return `#/components/schemas/${name}`
  }
}

export function freeName(wanted: string, taken: object): string {
  const stem = wanted.replace(/\W/g, '_')
  let name = stem
  for (let count = 2; name in taken; count++) name = `${stem}${count}`
  return name
}
