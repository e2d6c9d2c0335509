import { DeclarationError } from '../../errors.ts'
import { getOrMake } from '../../schema/model/memoize.ts'
import { choicesOf, type Field, isNullable, type Model, type ObjectModel, unionOf } from '../../schema/model/model.ts'

/** `json` is a string that holds JSON, for what Protocol Buffers have no type. */
export type ProtoScalar = 'string' | 'double' | 'int64' | 'bool' | 'bytes' | 'json'

export interface ProtoField {
  name: string
  number: number
  type: ProtoScalar | Message
  label: 'optional' | 'repeated' | 'map'
}

export interface Message {
  name: string | undefined
  fields: ProtoField[]
  /** The objects that it can hold. None, if its one field is the value itself. */
  variants: ObjectModel[]
}

const FIRST = 16
const LAST = 18_999

/** FNV-1a of the name. Clients depend on these numbers, so this must never change. */
function numberOf(name: string): number {
  const hash = Buffer.from(name).reduce((sofar, byte) => Math.imul(sofar ^ byte, 0x01000193) >>> 0, 0x811c9dc5)
  return FIRST + (hash % (LAST - FIRST + 1))
}

function scalarOf(model: Model): ProtoScalar[] {
  if (model.kind === 'enum') return model.values.flatMap((value) => scalarOf({ kind: typeof value } as Model))
  if (model.kind === 'number') return [model.rules?.integer && !model.rules.asDouble ? 'int64' : 'double']
  if (model.kind === 'boolean') return ['bool']
  if (model.kind === 'bytes') return ['bytes']
  return [['string', 'date', 'bigint'].includes(model.kind) ? 'string' : 'json']
}

/** Only a record with no named fields is a map. */
const mapValuesOf = (model: Model | undefined): Model | undefined =>
  model?.kind === 'object' && model.fields.length === 0 ? model.index?.values : undefined

function checkNumbers(fields: ProtoField[]): void {
  for (const { name, number } of fields) {
    const rival = fields.find((other) => other.number === number && other.name !== name)
    if (rival)
      throw new DeclarationError(
        `${name} and ${rival.name} both have the protobuf number ${number}. Give one of them another with @field.`,
      )
    if (number > LAST && number < 20_000)
      throw new DeclarationError(`@field ${number} is reserved by Protocol Buffers. Use another.`)
  }
}

/** Describes models as messages. The variants of a union share one message. */
export class Messages {
  readonly #ids = new Map<Model, number>()
  readonly #known = new Map<string, Message>()

  /** A body is always a message, so any other value is wrapped in one. */
  of(model: Model): Message {
    const field = this.#field(model)
    if (field.label === 'optional' && typeof field.type === 'object') return field.type
    return {
      name: undefined,
      variants: [],
      fields: [{ ...field, name: field.label === 'repeated' ? 'items' : 'value', number: 1 }],
    }
  }

  /** The message for these choices. A new one is known before `fill` gives it its fields, since they may lead back to it. */
  #once(choices: Model[], head: Omit<Message, 'fields'>, fill: (message: Message) => void): Message {
    const ids = choices.map((choice) => getOrMake(this.#ids, choice, () => this.#ids.size))
    const key = [...new Set(ids)].sort().join()
    const known = this.#known.get(key)
    if (known) return known
    const message: Message = { ...head, fields: [] }
    this.#known.set(key, message)
    fill(message)
    return message
  }

  /** An element can't be absent, nor a list itself. */
  #element(model: Model): ProtoField['type'] {
    if (isNullable(model)) return 'json'
    const choices = choicesOf(model)
    const [only] = choices
    if (choices.length > 1 || !(only?.kind === 'array' || mapValuesOf(only))) return this.#field(model).type
    return this.#once(choices, { name: undefined, variants: [] }, (message) => Object.assign(message, this.of(model)))
  }

  #field(model: Model): Pick<ProtoField, 'type' | 'label'> {
    const choices = [...new Set(choicesOf(model))]
    const [only] = choices.length === 1 ? choices : []
    if (only?.kind === 'array') return { label: 'repeated', type: this.#element(only.items) }
    const values = mapValuesOf(only)
    if (values) return { label: 'map', type: this.#element(values) }
    const variants = choices.filter((choice): choice is ObjectModel => choice.kind === 'object' && !choice.index)
    if (variants.length > 0 && variants.length === choices.length) {
      const head = { name: only?.name ?? model.name, variants }
      return { label: 'optional', type: this.#once(variants, head, (message) => this.#fill(message)) }
    }
    const [scalar = 'json', ...others] = new Set(choices.flatMap(scalarOf))
    return { label: 'optional', type: others.length === 0 ? scalar : 'json' }
  }

  #fill(message: Message): void {
    const all = message.variants.flatMap(({ fields }) => fields).filter(({ model }) => model.kind !== 'never')
    for (const name of new Set(all.map((field) => field.name))) {
      const same: Field[] = all.filter((field) => field.name === name)
      const number = same.find((field) => field.number !== undefined)?.number ?? numberOf(name)
      message.fields.push({ name, number, ...this.#field(unionOf(same.map(({ model }) => model))) })
    }
    checkNumbers(message.fields)
  }
}
