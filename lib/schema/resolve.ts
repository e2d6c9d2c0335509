import { messageOf, type Problem } from '../errors.ts'
import {
  alternatives,
  type ClassShape,
  type Doc,
  type Member,
  type ObjectShape,
  type Shape,
} from '../manifest/manifest.ts'
import { suggest } from '../manifest/spelling.ts'
import { hasTag, tagText, tagWords } from '../manifest/tags.ts'
import { instanceMaker, toJson } from './classes.ts'
import type { Environment } from './environment.ts'
import { type Schema, SchemaError, SchemaReader } from './from-typebox.ts'
import {
  type Direction,
  type Field,
  type Model,
  type Notes,
  NULL,
  type ObjectModel,
  UNKNOWN,
  unionOf,
} from './model.ts'
import { docsOf, has, inputFault, isConcealed, plainModel } from './plain.ts'
import { applyRules, fillNotes, TagError, withValidators } from './rules.ts'

/** Turns shapes into the models for one direction. */
export class Resolver {
  readonly #env: Environment
  readonly #direction: Direction
  readonly #named = new Map<string, Model | undefined>()
  readonly #recursive = new Set<string>()
  readonly #schemas = new Map<string, SchemaReader>()
  readonly #deferred: (() => void)[] = []
  #at: string | undefined

  constructor(env: Environment, direction: Direction) {
    this.#env = env
    this.#direction = direction
  }

  /** A parameter or a result. `at` is blamed for a fault that has no nearer declaration. */
  resolve(member: Member, at: string): Field {
    this.#at = at
    const field = this.#field(member)
    for (const step of this.#deferred.splice(0)) step()
    return field
  }

  codec(name: string, nullable: boolean): Model {
    const { codecs } = this.#env
    const codec = Object.hasOwn(codecs, name) ? codecs[name] : undefined
    if (!codec)
      return this.#fail('FST_SVC_UNKNOWN_NAME', `No codec is named ${name}. ${suggest(name, Object.keys(codecs))}`)
    const convert = (value: unknown): unknown =>
      codec[this.#direction === 'input' ? 'decode' : 'encode'](value as never)
    const wire = this.#guard(() => new SchemaReader(this.#direction).read(codec.schema))
    return unionOf([{ kind: 'custom', label: name, wire, convert }, ...(nullable ? [NULL] : [])])
  }

  #fail(code: Problem['code'], message: string, at = this.#at): Model {
    this.#env.report({ code, message, at })
    return UNKNOWN
  }

  #guard(run: () => Model, at = this.#at): Model {
    try {
      return run()
    } catch (error) {
      if (error instanceof TagError) return this.#fail('FST_SVC_INVALID_TAG', error.message, at)
      return this.#fail(
        error instanceof SchemaError ? 'FST_SVC_UNSUPPORTED_TYPE' : 'FST_SVC_IMPORT',
        messageOf(error),
        at,
      )
    }
  }

  #notes(model: Model, doc: Doc): Notes | undefined {
    if (!doc.description && !hasTag(doc, 'deprecated', 'example', 'default', 'initializer')) return undefined
    const notes: Notes = {
      ...(doc.description && { description: doc.description }),
      ...(hasTag(doc, 'deprecated') && { deprecated: true }),
    }
    this.#deferred.push(() =>
      this.#guard(() => {
        fillNotes(notes, model, doc, this.#direction === 'input')
        return model
      }, doc.at),
    )
    return notes
  }

  #tagged(shape: Shape, doc: Doc): Model {
    for (const problem of doc.problems ?? []) this.#env.report(problem)
    const fault = this.#direction === 'input' ? inputFault(doc) : undefined
    if (fault) return this.#fail('FST_SVC_INVALID_ARGUMENT', fault)
    const outer = this.#at
    this.#at = doc.at
    const codec = tagText(doc, 'codec')
    const bare = codec === undefined ? this.#model(shape) : this.codec(codec, has(shape, 'null'))
    const validators = this.#direction === 'input' ? tagWords(doc, 'validate') : []
    for (const name of validators.filter((name) => !this.#env.validators.includes(name))) {
      this.#fail('FST_SVC_UNKNOWN_NAME', `No validator is named ${name}. ${suggest(name, this.#env.validators)}`)
    }
    const model = this.#guard(() => withValidators(applyRules(bare, doc), validators))
    this.#at = outer
    return model
  }

  #field({ name, type, doc, optional, initialized }: Member): Field {
    const model = doc ? this.#tagged(type, doc) : this.#model(type)
    const absent = optional === true || has(type, 'undefined') || (initialized === true && this.#direction === 'input')
    const field: Field = { name, model, optional: absent, initialized, notes: doc && this.#notes(model, doc) }
    const number = tagText(doc, 'field')
    if (number !== undefined) field.number = Number(number)
    if (number !== undefined && !/^[1-9]\d{0,7}$/.test(number))
      this.#fail('FST_SVC_INVALID_TAG', '@field needs a positive whole number.', doc?.at)
    return field
  }

  #object(shape: ObjectShape): ObjectModel {
    if (shape.foreign && this.#direction === 'input') {
      this.#env.warn(
        `${this.#at}: a type inferred from another schema library gives its shape alone. Its refinements are not enforced.`,
      )
    }
    const concealed: NonNullable<ObjectModel['concealed']> = new Map()
    const fields: Field[] = []
    for (const member of shape.fields) {
      const docs = [...(member.doc ? [member.doc] : []), ...docsOf(member.type, this.#env.types)]
      const tagged = (...names: string[]): boolean => docs.some((doc) => hasTag(doc, ...names))
      const schemas = alternatives(member.type).filter((part) => part.kind === 'schema')
      const oneWay =
        tagged(this.#direction === 'input' ? 'readOnly' : 'writeOnly') ||
        schemas.some((part) => this.#schema(part).concealed)
      if (oneWay) concealed.set(member.name, undefined)
      else if (tagged('hidden', 'ignore', 'internal', 'private', 'protected'))
        concealed.set(member.name, () => this.resolve(member, member.doc?.at ?? ''))
      else if (member.name === '__proto__')
        this.#fail('FST_SVC_UNSUPPORTED_TYPE', "A field can't be named __proto__. Rename it.")
      else fields.push(Object.assign(this.#field(member), { writeOnly: tagged('writeOnly') }))
    }
    const open =
      shape.index && !isConcealed(shape.index.values, this.#env.types, this.#direction) ? shape.index : undefined
    const index = open && { keys: this.#model(open.keys), values: this.#model(open.values) }
    return { kind: 'object', fields, concealed, index, page: shape.page }
  }

  #class(shape: ClassShape): Model {
    const { name: label, link, data, json, from } = shape
    if (Object.hasOwn(this.#env.codecs, label)) return this.codec(label, false)
    if (this.#direction === 'output')
      return json ? { kind: 'custom', label, wire: this.#model(json), convert: toJson } : this.#model(data)
    const opaque = data.kind === 'object' && data.fields.length === 0
    const given =
      from && (opaque || alternatives(from).every(({ kind }) => kind === 'string' || kind === 'number')) ? from : data
    const wire = this.#model(json ?? given)
    if (!link)
      return this.#fail(
        'FST_SVC_UNSUPPORTED_TYPE',
        `${label} must be an exported class, so that a request can make an instance of it.`,
      )
    return this.#guard(() => {
      const Class = this.#env.exportsOf(link)[link.export]
      if (typeof Class !== 'function') throw new Error(`${link.module} does not export the class ${link.export}.`)
      const convert = instanceMaker(shape, Class as never, wire, this.#env.types)
      return typeof convert === 'string'
        ? this.#fail('FST_SVC_UNSUPPORTED_TYPE', convert)
        : { kind: 'custom', label, wire, convert }
    })
  }

  #schema({ link, path = [], decoded }: Shape & { kind: 'schema' }): { model: Model; concealed: boolean } {
    let concealed = false
    const model = this.#guard(() => {
      const exports = this.#env.exportsOf(link)
      const key = `${link.module} ${decoded}`
      const reader = this.#schemas.get(key) ?? new SchemaReader(this.#direction, Object.values(exports), decoded)
      this.#schemas.set(key, reader)
      const schema = reader.locate(exports[link.export] as Schema, path)
      if (!schema) {
        return this.#fail(
          'FST_SVC_UNTRACED_SCHEMA',
          `${[link.export, ...path].join('.')} in ${link.module} is not one TypeBox schema. Export the schema, and write Static<typeof Schema>.`,
        )
      }
      concealed = reader.conceals(schema)
      const read = reader.read(schema)
      if (path.length === 0 && read.kind === 'object' && !(link.export in this.#env.types)) read.name ??= link.export
      return read
    })
    return { model, concealed }
  }

  #reference(name: string): Model {
    if (this.#named.has(name)) {
      const done = this.#named.get(name)
      if (!done) this.#recursive.add(name)
      return done ?? { kind: 'ref', target: () => this.#named.get(name) as Model }
    }
    this.#named.set(name, undefined)
    const bare = this.#model(this.#env.types[name] ?? { kind: 'never' })
    const model = { ...bare, name, recursive: this.#recursive.has(name) }
    this.#named.set(name, model)
    return model
  }

  #model(shape: Shape): Model {
    switch (shape.kind) {
      case 'object':
        return this.#object(shape)
      case 'class':
        return this.#class(shape)
      case 'ref':
        return this.#reference(shape.name)
      case 'tagged': {
        const model = this.#tagged(shape.type, shape.doc)
        const notes = model.kind === 'ref' ? undefined : this.#notes(model, shape.doc)
        // The notes are completed later, so the inner ones are inherited and not copied.
        if (notes) this.#deferred.push(() => Object.assign(notes, { ...model.notes, ...notes }))
        return notes ? { ...model, notes } : model
      }
      case 'schema':
        return this.#schema(shape).model
      case 'invalid':
        return this.#fail(shape.code, shape.message)
      default: {
        const model = plainModel(shape, this.#direction, (part) => this.#model(part))
        return typeof model === 'string' ? this.#fail('FST_SVC_UNSUPPORTED_TYPE', model) : model
      }
    }
  }
}
