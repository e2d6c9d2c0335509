import { DeclarationError } from '../../../errors.ts'
import type { Direction, SchemaOrigin, Shape } from '../../../manifest/manifest.ts'
import { getOrMake } from '../memoize.ts'
import type { Model } from '../model.ts'
import { type Environment, linkedValue, nameOfLink } from '../resolve/environment.ts'
import { SchemaReader } from './from-typebox.ts'
import { KEYWORDS, REFINEMENTS, type Schema } from './json-schema.ts'
import { applyOutline } from './outline.ts'
import { toSinclairForm } from './sinclair-form.ts'

export type SchemaShape = Extract<Shape, { kind: 'schema' }>

/** Finds the TypeBox schemas that a manifest links to, and makes their models for one direction. */
export class LinkedSchemas {
  readonly #env: Environment
  readonly #direction: Direction
  readonly #readers = new Map<string, SchemaReader>()

  constructor(env: Environment, direction: Direction) {
    this.#env = env
    this.#direction = direction
  }

  #find({ link, path = [], decoded }: Omit<SchemaShape, 'kind'>): { reader: SchemaReader; schema: Schema } {
    const key = `${link.module} ${decoded}`
    const siblings = (): unknown[] => Object.values(this.#env.exportsOf(link)).map(toSinclairForm)
    const reader = getOrMake(this.#readers, key, () => new SchemaReader(this.#direction, siblings(), decoded))
    const schema = reader.references.locate(toSinclairForm(linkedValue(this.#env, link)) as Schema, path)
    if (schema) return { reader, schema }
    throw new DeclarationError(
      `${[nameOfLink(link), ...path].join('.')} in ${link.module} is not one TypeBox schema. Export the schema, and write Static<typeof Schema>.`,
      'FST_SVC_UNTRACED_SCHEMA',
    )
  }

  /** Whether the options of a schema of `typebox` 1 keep it from travelling. */
  conceals({ link, parts }: SchemaOrigin): boolean {
    try {
      const found = link && this.#find({ link, path: parts })
      return found?.reader.conceals(found.schema) ?? false
    } catch {
      // Reading it warns of that.
      return false
    }
  }

  #warnOfLostRules({ link, path = [], decoded }: Omit<SchemaShape, 'kind'>): void {
    const { reader } = this.#find({ link, path, decoded })
    const owner = reader.references.locate(toSinclairForm(linkedValue(this.#env, link)) as Schema, path.slice(0, -1))
    if (!owner?.properties || ![...KEYWORDS, 'anyOf', 'oneOf', 'allOf', REFINEMENTS].some((key) => key in owner)) return
    this.#env.warn(
      `${link.module}: in a derived type each field is checked by its schema, but the rules of ${nameOfLink(link)} across fields are not enforced. Derive a schema with TypeBox, and export that.`,
    )
  }

  /** `concealed` says that the schema's own options keep it from travelling. */
  read(shape: Omit<SchemaShape, 'kind'>): { model: Model; concealed: boolean } {
    const { link, path, outline } = shape
    const { reader, schema } = this.#find(shape)
    const model = reader.read(schema)
    if (shape.derived && this.#direction === 'input') this.#warnOfLostRules(shape)
    if (reader.unknownKeywords.size > 0) {
      const keywords = [...reader.unknownKeywords].join(', ')
      this.#env.warn(
        `${link.module}: ${nameOfLink(link)} has keywords that are not enforced: ${keywords}. Use those of JSON Schema, or @validate.`,
      )
      reader.unknownKeywords.clear()
    }
    if (!path?.length && !link.members && model.kind === 'object' && !(link.export in this.#env.types))
      model.name ??= link.export
    return {
      model: outline ? applyOutline(model, outline, this.#env, this.#direction) : model,
      concealed: reader.conceals(schema),
    }
  }
}
