import { DeclarationError, messageOf, type Problem } from '../../../errors.ts'
import type {
  ClassShape,
  Direction,
  Doc,
  IndexShape,
  Member,
  ObjectShape,
  SchemaOrigin,
  Shape,
} from '../../../manifest/manifest.ts'
import { alternatives, docsOf, heldBy, indexesOf } from '../../../manifest/shapes.ts'
import { hasTag } from '../../../manifest/tags.ts'
import { joinIndexes } from '../indexes.ts'
import { type Field, hasStandard, type Model, type Notes, NULL, type ObjectModel, UNKNOWN, unionOf } from '../model.ts'
import { standardModel, warnOfUntraced } from '../standard/standard-models.ts'
import { LinkedSchemas, type SchemaShape } from '../typebox/linked-schemas.ts'
import { concealmentOf, doubtOf, warnOfGuess } from '../typebox/outline.ts'
import { narrowed, typeBox1Model } from '../typebox/typebox1.ts'
import { codecModel, receivedClass, sentClass } from './class-models.ts'
import type { Environment } from './environment.ts'
import { type SilentResolvers, silentResolvers } from './silent.ts'
import { hasAlternative, inputFault, originIn, standsForItself, structureModel } from './structures.ts'
import { separateSecrets } from './union-secrets.ts'
import { codecIn, constrainedBy, notesOf } from './value-tags.ts'

/** Turns shapes into the models for one direction. */
export class Resolver {
  readonly #env: Environment
  readonly #direction: Direction
  readonly #named = new Map<string, Model | undefined>()
  readonly #recursive = new Set<string>()
  readonly #schemas: LinkedSchemas
  readonly #deferred: (() => void)[] = []
  #at: string | undefined
  #hasUntraced = false
  #silent: SilentResolvers | undefined

  constructor(env: Environment, direction: Direction) {
    this.#env = env
    this.#direction = direction
    this.#schemas = new LinkedSchemas(env, direction)
  }

  /** A parameter or a result. `at` is blamed for a fault that has no nearer declaration. */
  resolve(member: Member, at: string): Field {
    this.#at = at
    const field = this.#field(member)
    for (const step of this.#deferred.splice(0)) step()
    if (this.#direction === 'output') separateSecrets(field.model)
    else if (this.#hasUntraced) warnOfUntraced(field.model, this.#env)
    return field
  }

  /** Whether a type's own tags, markers or TypeBox options keep it from travelling. */
  conceals(shape: Shape): boolean {
    const isTagged = (name: string): boolean => this.#docsOf(shape).some((doc) => hasTag(doc, 'hidden', name))
    return this.#direction === 'input' ? isTagged('readOnly') : isTagged('writeOnly') || this.#concealsSchema(shape)
  }

  #docsOf(shape: Shape): Doc[] {
    return docsOf(shape, this.#env.types, this.#direction)
  }

  #concealsSchema(shape: Shape): boolean {
    const parts = this.#direction === 'input' ? alternatives(shape) : heldBy(shape, this.#env.types, 'output')
    const isHeld = (origin: SchemaOrigin | undefined): boolean =>
      Boolean(origin?.typebox && this.#schemas.conceals(origin))
    return (
      isHeld(originIn(shape)) ||
      parts.some((part) =>
        part.kind === 'schema' ? this.#schema(part).concealed : part.kind === 'tagged' && isHeld(part.origin),
      )
    )
  }

  codec(name: string, nullable: boolean, isTagged = true): Model {
    const model = this.#guard(() => ({ ...codecModel(name, this.#env, this.#direction), isTagged }))
    return nullable ? unionOf([model, NULL]) : model
  }

  #fail(code: Problem['code'], message: string, at = this.#at): Model {
    this.#env.report({ code, message, at })
    return UNKNOWN
  }

  #guard<Result>(run: () => Result, at = this.#at): Result | Model {
    try {
      return run()
    } catch (error) {
      if (!(error instanceof DeclarationError)) return this.#fail('FST_SVC_IMPORT', messageOf(error), at)
      this.#env.report(error.problemAt(at))
      return UNKNOWN
    }
  }

  #notes(model: Model, doc: Doc): Notes | undefined {
    const { notes, texts } = notesOf(doc) ?? {}
    if (!notes || !texts) return undefined
    const fill = (): void => this.#env.fillNotes(notes, model, texts, this.#direction === 'input')
    this.#deferred.push(() => this.#guard(fill, doc.at))
    return notes
  }

  #announce({ problems = [], warnings = [] }: Doc): void {
    for (const problem of problems) this.#env.report(problem)
    for (const { message, advice, only = this.#direction } of warnings)
      if (only === this.#direction) this.#env.warn(message, advice)
  }

  #tagged(shape: Shape, doc: Doc): Model {
    this.#announce(doc)
    const fault = this.#direction === 'input' ? inputFault(doc) : undefined
    if (fault) return this.#fail(fault.code, fault.message)
    const outer = this.#at
    this.#at = doc.at || outer
    const codec = codecIn(doc, this.#env, this.#direction)
    const bare = codec === undefined ? this.#model(shape) : this.codec(codec, hasAlternative(shape, 'null'))
    const model = this.#guard(() => constrainedBy(bare, doc, this.#env, this.#direction))
    this.#at = outer
    return model
  }

  #field({ name, type, doc, optional, initialized }: Member): Field {
    const model = doc ? this.#tagged(type, doc) : this.#model(type)
    const absent =
      optional === true || hasAlternative(type, 'undefined') || (initialized === true && this.#direction === 'input')
    const field: Field = { name, model, optional: absent, initialized, notes: doc && this.#notes(model, doc) }
    const isWriteOnly = (each: Doc | undefined): boolean => hasTag(each, 'writeOnly')
    field.writeOnly = this.#direction === 'input' && [doc, ...this.#docsOf(type)].some(isWriteOnly)
    if (!absent && originIn(type)?.defaulted && hasStandard(model))
      Object.assign(field, { optional: true, defaulted: true })
    const number = doc?.tags?.find((tag) => tag.name === 'field')
    if (number && /^[1-9]\d{0,7}$/.test(number.text)) field.number = Number(number.text)
    else if (number && !number.lenient)
      this.#fail('FST_SVC_INVALID_TAG', '@field needs a positive whole number.', doc?.at)
    return field
  }

  #object(shape: ObjectShape): ObjectModel {
    this.#hasUntraced ||= shape.foreign === true
    const concealed: NonNullable<ObjectModel['concealed']> = new Map()
    const doubts = new Map<string, string>()
    const fields: Field[] = []
    for (const member of shape.fields) {
      const docs = [...(member.doc ? [member.doc] : []), ...this.#docsOf(member.type)]
      const concealment = this.#concealsSchema(member.type) ? 'always' : concealmentOf(docs, this.#direction)
      const doubt = concealment && doubtOf(docs)
      if (doubt) doubts.set(member.name, doubt)
      if (concealment) warnOfGuess(member, this.#env, this.#direction)
      if (concealment === 'always') concealed.set(member.name, undefined)
      else if (concealment) concealed.set(member.name, () => this.resolve(member, member.doc?.at ?? ''))
      else if (member.name === '__proto__')
        this.#fail('FST_SVC_UNSUPPORTED_TYPE', "A field can't be named __proto__. Rename it.")
      else fields.push(this.#field(member))
    }
    const isClosed = ({ keys, values }: IndexShape): boolean =>
      this.conceals(values) || (this.#direction === 'output' && this.conceals(keys))
    const open = indexesOf(shape).some(isClosed) ? [] : indexesOf(shape)
    const index = joinIndexes(
      open.map(({ keys, values }) => ({ keys: this.#model(keys), values: this.#model(values) })),
    )
    const { page, admits, foreign } = shape
    return { kind: 'object', fields, concealed, doubts, index, page, admits, untraced: foreign && this.#at }
  }

  #class(shape: ClassShape): Model {
    if (Object.hasOwn(this.#env.codecs, shape.name)) return this.codec(shape.name, false, false)
    const resolve = (part: Shape): Model => this.#model(part)
    if (this.#direction === 'output') return sentClass(shape, this.#env, resolve)
    return this.#guard(() => receivedClass(shape, this.#env, resolve))
  }

  #schema(shape: SchemaShape): { model: Model; concealed: boolean } {
    let concealed = false
    const model = this.#guard(() => {
      const linked = this.#schemas.read(shape)
      concealed = linked.concealed
      for (const { doc } of shape.outline?.flatMap(({ fields }) => fields) ?? []) if (doc) this.#announce(doc)
      return shape.narrowedTo ? narrowed(linked.model, this.#silently().withoutTags(shape.narrowedTo)) : linked.model
    })
    return { model, concealed }
  }

  #silently(): SilentResolvers {
    this.#silent ??= silentResolvers(this.#env, (env) => new Resolver(env, 'input'))
    return this.#silent
  }

  #standard(type: Shape, origin: SchemaOrigin, at = this.#at): Model {
    const resolve = (shape: Shape): Model => this.#model(shape)
    const [env, direction, schemas] = [this.#env, this.#direction, this.#schemas]
    const resolvers = { env, direction, at, schemas, resolve, ...this.#silently() }
    const makeModel = origin.typebox ? typeBox1Model : standardModel
    return this.#guard(() => makeModel(type, origin, resolvers))
  }

  #reference(name: string): Model {
    if (this.#named.has(name)) {
      const done = this.#named.get(name)
      if (!done) this.#recursive.add(name)
      return done ?? { kind: 'ref', target: () => this.#named.get(name) as Model }
    }
    if (standsForItself(name, this.#env.types))
      return this.#fail('FST_SVC_UNSUPPORTED_TYPE', `The toJSON of ${name} leads back to it. Return plain data.`)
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
        if (shape.origin) return this.#standard(shape.type, shape.origin, shape.doc.at || undefined)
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
        const model = structureModel(shape, this.#direction, (part) => this.#model(part))
        return typeof model === 'string' ? this.#fail('FST_SVC_UNSUPPORTED_TYPE', model) : model
      }
    }
  }
}
