import type { Direction } from '../../manifest/manifest.ts'
import { quote } from '../../manifest/wording.ts'
import { freeName } from '../../openapi/components.ts'
import { withNames } from '../../schema/model/aliases.ts'
import {
  choicesOf,
  deref,
  descendantsOf,
  type Field,
  type Model,
  mayBeLeftOut,
  type Notes,
  type ObjectModel,
  wireOf,
} from '../../schema/model/model.ts'
import { signatureOf } from '../../schema/model/typebox/signature.ts'
import { readTemplate } from '../templates.ts'

/** The fixed part of a generated client. */
export function readRuntime(): string {
  return `${readTemplate('events.ts').replace(/^export /gm, '')}${readTemplate('client.ts').replace(/^import .*\n/, '')}`
}

const GLOBALS =
  'Array BigInt Blob Client Date Error File FormData Headers Map Object Promise Record Response Set String Uint8Array URL AsyncIterable'

const reservedNames = (): string[] => [
  ...GLOBALS.split(' '),
  ...(readRuntime().match(/(?<=^(?:export )?(?:interface|type|class) )[A-Z]\w*/gm) ?? []),
]

export const keyOf = (name: string): string => (/^[A-Za-z_$][\w$]*$/.test(name) ? name : quote(name))
export const indent = (text: string): string => text.replace(/^(?=.)/gm, '  ')

export function sourceTextOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(sourceTextOf).join(', ')}]`
  if (typeof value !== 'object' || value === null) return typeof value === 'string' ? quote(value) : String(value)
  const entries = Object.entries(value).filter(([, part]) => part !== undefined)
  return entries.length > 0
    ? `{ ${entries.map(([key, part]) => `${keyOf(key)}: ${sourceTextOf(part)}`).join(', ')} }`
    : '{}'
}

export function comment({ description, deprecated }: Notes = {}, ...extra: string[]): string {
  const lines = [...(description?.split('\n') ?? []), ...extra, ...(deprecated ? ['@deprecated'] : [])].map((line) =>
    line.replaceAll('*/', '*\\/'),
  )
  if (lines.length < 2) return lines.map((line) => `/** ${line} */\n`).join('')
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join('\n')}\n */\n`
}

/** Writes models as TypeScript, and collects the named ones. */
export class TypeWriter {
  readonly #declarations: Record<string, string> = Object.fromEntries(reservedNames().map((name) => [name, '']))
  readonly #names = new Map<string, string>()

  get declarations(): string[] {
    return Object.values(this.#declarations).filter(Boolean)
  }

  /** A free name, which no other type gets afterwards. */
  claim(wanted: string): string {
    const name = freeName(wanted, this.#declarations)
    this.#declarations[name] = ''
    return name
  }

  write(given: Model, direction: Direction): string {
    const model = withNames(deref(given))
    if (!model.name && !model.recursive) return this.#structure(model, direction)
    let name = this.#names.get(signatureOf(model))
    if (name === undefined) {
      const stem = model.name ?? 'Recursive'
      name = this.claim(direction === 'input' && stem in this.#declarations ? `${stem}Input` : stem)
      this.#names.set(signatureOf(model), name)
      const body = this.#structure(model, direction)
      const isInterface = model.kind === 'object' && body.startsWith('{') && !model.index
      this.#declarations[name] =
        `${comment(model.notes)}export ${isInterface ? `interface ${name}` : `type ${name} =`} ${body}\n`
    }
    return name
  }

  #object({ fields, index, map }: ObjectModel, direction: Direction): string {
    const line = (field: Field): string => {
      const mark = mayBeLeftOut(field) ? '?' : ''
      const notes = field.notes ?? (field.model.name ? undefined : field.model.notes)
      return `${comment(notes)}${keyOf(field.name)}${mark}: ${this.write(field.model, direction)}\n`
    }
    const own = `{\n${indent(fields.map(line).join(''))}}`
    if (!index) return fields.length > 0 ? own : 'Record<string, never>'
    const values = this.write(index.values, direction)
    if (map) return `Map<${index.keys.kind === 'number' ? 'number' : 'string'}, ${values}>`
    return fields.length > 0 ? `${own} & { [key: string]: unknown }` : `{ [key: string]: ${values} }`
  }

  #structure(model: Model, direction: Direction): string {
    const write = (part: Model): string => this.write(part, direction)
    const list = (part: Model): string =>
      /^[\w$]+$|^\{[^|&]*\}$/.test(write(part)) ? `${write(part)}[]` : `(${write(part)})[]`
    switch (model.kind) {
      case 'object':
        return this.#object(model, direction)
      case 'array':
        return model.set ? `Set<${write(model.items)}>` : list(model.items)
      case 'tuple': {
        const items = model.items.map((item, index) => (index < model.required ? write(item) : `(${write(item)})?`))
        return `[${[...items, ...(model.rest ? [`...${list(model.rest)}`] : [])].join(', ')}]`
      }
      case 'union':
        return model.members.map(write).join(' | ')
      case 'enum':
        return model.values.map((value) => (typeof value === 'string' ? quote(value) : value)).join(' | ')
      case 'custom':
        return write(model.wire)
      default:
        return { date: 'Date', bytes: 'Uint8Array', file: 'Blob' }[model.kind as string] ?? model.kind
    }
  }
}

const REVIVED = ['date', 'bigint', 'bytes']

/** Describes where results hold dates and the like, in the terms of the client's `Shape`. */
export class ShapeWriter {
  readonly named: Record<string, unknown> = {}
  readonly #names = new Map<Model, string>()

  write(given: Model | undefined): unknown {
    const isRevived = (part: Model): boolean =>
      REVIVED.includes(part.kind) ||
      (part.kind === 'array' && part.set === true) ||
      (part.kind === 'object' && part.map === true)
    if (!given || !descendantsOf(given).some(isRevived)) return undefined
    const model = deref(given)
    if (!model.name && !model.recursive) return this.#structure(model)
    let ref = this.#names.get(model)
    if (ref === undefined) {
      ref = freeName(model.name ?? 'Recursive', this.named)
      this.#names.set(model, ref)
      this.named[ref] = null
      this.named[ref] = this.#structure(model)
    }
    return { ref }
  }

  #option(model: Model): object {
    const shape = this.write(model)
    if (model.kind !== 'object') return { type: REVIVED.includes(model.kind) ? 'string' : 'array', shape }
    const required = model.fields.filter(({ optional, model: type }) => !optional && type.kind !== 'unknown')
    const needs = Object.fromEntries(
      required.map(({ name, model: type }) => [name, type.kind === 'enum' ? type.values : null]),
    )
    return { type: 'object', keys: model.index ? undefined : model.fields.map(({ name }) => name), needs, shape }
  }

  #structure(model: Model): unknown {
    switch (model.kind) {
      case 'object': {
        const shapes = model.fields.map(({ name, model: type }) => [name, this.write(type) ?? null])
        const fields = Object.fromEntries(shapes.filter(([, shape]) => shape || model.index))
        const keys = model.index?.keys.kind === 'number' ? 'number' : 'string'
        return { fields, values: this.write(model.index?.values), map: model.map ? keys : undefined }
      }
      case 'array':
        return { items: [], rest: this.write(model.items), set: model.set }
      case 'tuple':
        return { items: model.items.map((item) => this.write(item) ?? null), rest: this.write(model.rest) }
      case 'union': {
        const choices = choicesOf(model)
        // Beside a string, text that looks like a date may be none.
        const hasText = choices.some(({ kind }) => kind === 'string')
        const revived = choices.filter((choice) => !(hasText && REVIVED.includes(choice.kind)) && this.write(choice))
        return choices.length === 1 ? this.write(choices[0]) : { anyOf: revived.map((choice) => this.#option(choice)) }
      }
      default:
        return model.kind === 'custom' ? this.write(wireOf(model)) : model.kind
    }
  }
}
