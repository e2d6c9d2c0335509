import { DeclarationError } from '../../../errors.ts'
import type { Direction, Shape } from '../../../manifest/manifest.ts'
import type { Model } from '../model.ts'
import { type Environment, linkedValue } from '../resolve/environment.ts'
import { SchemaReader } from './from-typebox.ts'
import type { Schema } from './json-schema.ts'
import { applyOutline } from './outline.ts'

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

  /** `concealed` says that the schema's own options keep it from travelling. */
  read({ link, path = [], decoded, outline }: SchemaShape): { model: Model; concealed: boolean } {
    const exports = this.#env.exportsOf(link)
    const key = `${link.module} ${decoded}`
    const reader = this.#readers.get(key) ?? new SchemaReader(this.#direction, Object.values(exports), decoded)
    this.#readers.set(key, reader)
    const schema = reader.locate(linkedValue(this.#env, link) as Schema, path)
    if (!schema) {
      throw new DeclarationError(
        `${[link.export, ...path].join('.')} in ${link.module} is not one TypeBox schema. Export the schema, and write Static<typeof Schema>.`,
        'FST_SVC_UNTRACED_SCHEMA',
      )
    }
    const model = reader.read(schema)
    if (path.length === 0 && model.kind === 'object' && !(link.export in this.#env.types)) model.name ??= link.export
    return {
      model: outline ? applyOutline(model, outline, this.#direction) : model,
      concealed: reader.conceals(schema),
    }
  }
}
