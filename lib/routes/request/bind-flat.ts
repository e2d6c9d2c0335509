// Binds a query of plain names straight from the parsed object. Most are such, and need no tree.
import type { Binding } from '../../plan/plan.ts'
import { type Field, isScalar, type Model, wireOf } from '../../schema/model/model.ts'
import { fieldReader } from '../../schema/read/read.ts'
import type { Reading } from '../../schema/read/reading.ts'
import { fieldFromText, type TextSource } from '../../schema/read/text/from-text.ts'
import { scalarFromText } from '../../schema/read/text/scalar.ts'
import type { TextNode } from '../../schema/read/text/tree.ts'
import type { ServiceRequest } from '../request-state.ts'
import { type NamedSource, wholeReader } from './bind-fields.ts'

type Sent = string | string[] | undefined

/** What was sent under each of a route's names, in their order. */
type FlatQuery = Sent[]

type BindFlat = (query: FlatQuery, request: ServiceRequest, args: unknown[], reading: Reading) => void

interface FlatReader {
  /** Undefined if the query has any other name, or a value that is not text. */
  flatten(query: Record<string, unknown>): FlatQuery | undefined
  nodeAt(query: FlatQuery, name: string): TextNode | undefined
  bind: BindFlat
}

const isText = (value: unknown): value is string => typeof value === 'string'
const isFilled = (text: string): boolean => text.trim() !== ''
/** It is neither a list in JSON nor one with commas. */
const isOneItem = (text: string): boolean => isFilled(text) && !text.includes(',') && !text.includes('[')
const isSimple = (wire: Model): boolean => isScalar(wire) && wire.kind !== 'union'

function nodeOf(sent: Sent): TextNode | undefined {
  return sent === undefined ? undefined : { values: isText(sent) ? [sent] : sent }
}

/** Gives the JSON that would have meant the same. */
function converter(field: Field, source: TextSource): (sent: Sent) => unknown {
  const general = (sent: Sent): unknown => fieldFromText(field, nodeOf(sent), source)
  const wire = wireOf(field.model)
  if (isSimple(wire)) return (sent) => (isText(sent) && isFilled(sent) ? scalarFromText(wire, sent) : general(sent))
  const item = wire.kind === 'array' && !wire.rules?.verbatim ? wireOf(wire.items) : undefined
  if (!item || !isSimple(item)) return general
  return (sent) => {
    const texts = isText(sent) ? [sent] : sent
    return texts?.every(isOneItem) ? texts.map((text) => scalarFromText(item, text)) : general(sent)
  }
}

function namedBinder({ field, key, index }: Binding, names: string[], source: TextSource): BindFlat {
  const place = names.indexOf(key)
  const convert = converter(field, source)
  const read = fieldReader(field)
  return (query, _, args, reading) => {
    args[index] = read(convert(query[place]), reading)
  }
}

function spreadBinder(binding: Binding, names: string[], source: NamedSource): BindFlat {
  const { field, index } = binding
  const parts = (spreadFields(binding) ?? []).map((part) => ({
    name: part.name,
    place: names.indexOf(part.name),
    convert: converter(part, source),
  }))
  const read = wholeReader(binding, source.pathNames)
  const readAbsent = fieldReader(field)
  return (query, request, args, reading) => {
    if (field.optional && parts.every(({ place }) => query[place] === undefined)) {
      args[index] = readAbsent(undefined, reading)
      return
    }
    const wire: Record<string, unknown> = {}
    for (const { name, place, convert } of parts) {
      const value = convert(query[place])
      if (value !== undefined) wire[name] = value
    }
    args[index] = read(wire, request, reading)
  }
}

/** The fields of an argument that is spread over the query, if it is one object with no other names. */
function spreadFields({ field }: Binding): Field[] | undefined {
  const wire = wireOf(field.model)
  return wire.kind === 'object' && !wire.index && !wire.rules?.verbatim ? wire.fields : undefined
}

const isPlainName = (name: string): boolean => !/[.[(]/.test(name)

/** There is no reader for arguments whose names need a tree. */
export function flatReader(bindings: Binding[], source: NamedSource): FlatReader | undefined {
  const namesOf = (binding: Binding): string[] | undefined =>
    binding.spread ? spreadFields(binding)?.map(({ name }) => name) : [binding.key]
  const names = [...source.reserved, ...bindings.flatMap((binding) => namesOf(binding) ?? [])]
  const needsTree = (binding: Binding): boolean => {
    const own = namesOf(binding)
    if (!own || binding.aliases?.length || ![binding.key, ...own].every(isPlainName)) return true
    // An object may be sent whole, under its own name.
    return binding.spread === true && names.includes(own.includes(binding.key) ? '' : binding.key)
  }
  if (bindings.some(needsTree)) return undefined
  const places = new Map(names.map((name) => [name, names.indexOf(name)]))
  const binders = bindings.map((binding) =>
    binding.spread ? spreadBinder(binding, names, source) : namedBinder(binding, names, source),
  )
  return {
    flatten(query) {
      const flat: FlatQuery = new Array(names.length)
      let count = 0
      for (const name of Object.keys(query)) {
        const place = places.get(name)
        const sent = query[name]
        const isList = Array.isArray(sent) && sent.length > 0 && sent.every(isText)
        if (place === undefined || !(isList || isText(sent))) return undefined
        flat[place] = sent
        count += isList ? sent.length : 1
      }
      return count > source.limits.fields ? undefined : flat
    },
    nodeAt: (query, name) => nodeOf(query[places.get(name) as number]),
    bind(query, request, args, reading) {
      for (const bind of binders) bind(query, request, args, reading)
    },
  }
}
