// Binds the named text of a query or a form to arguments.
import { isDeepStrictEqual } from 'node:util'
import type { Binding, Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { choicesOf, type Field } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { isRecord } from '../../schema/model/values.ts'
import { fieldReader, readerOf } from '../../schema/read/read.ts'
import { Reading } from '../../schema/read/reading.ts'
import { fieldFromText, fromText, type TextSource } from '../../schema/read/text/from-text.ts'
import { isBlank, leaf, parseName, type TextNode } from '../../schema/read/text/tree.ts'
import type { ServiceRequest } from '../request-state.ts'
import { OVERRIDE_FIELDS } from '../urls/method-override.ts'

type WholeReader = (wire: unknown, request: ServiceRequest, reading: Reading) => unknown
type TreeReader = (root: TextNode, request: ServiceRequest, args: unknown[], reading: Reading) => void

/** A route's query, or its form. */
export interface NamedSource extends TextSource {
  /** The names that something else reads. */
  reserved: string[]
  /** Those that the path fills in. */
  pathNames: string[]
}

/** The names that neither a query nor a form gives to an argument. */
export function reservedNamesOf({ additions }: Plan, { methodOverride }: Settings): string[] {
  return [...additions.flatMap(({ reservedName }) => reservedName ?? []), ...(methodOverride ? OVERRIDE_FIELDS : [])]
}

/** Reads an argument whose fields are named without it. A field named like a path parameter is filled from the path. */
export function wholeReader({ field }: Binding, pathNames: string[]): WholeReader {
  const read = readerOf(field.model)
  const filled = fieldsOf(field.model).filter(({ name }) => pathNames.includes(name))
  if (filled.length === 0) return (wire, _, reading) => read(wire, reading)
  return (wire, request, reading) => {
    if (!isRecord(wire)) return read(wire, reading)
    const whole = { ...wire }
    for (const { name, model } of filled) {
      if (request.params[name] === undefined) continue
      const stated = fromText(model, leaf(request.params[name]))
      const meaning = (value: unknown): unknown => readerOf(model)(value, new Reading())
      const given = whole[name] ?? stated
      if (!isDeepStrictEqual(meaning(given), meaning(stated))) reading.failAt(name, undefined, 'path')
      whole[name] = stated
    }
    return read(whole, reading)
  }
}

function finder({ key, aliases = [] }: Binding, source: TextSource): (root: TextNode) => TextNode | undefined {
  const paths = [key, ...aliases].map((name) => parseName(name, source.limits))
  if (aliases.length === 0 && /^\w+$/.test(key)) return (root) => root.children?.get(key)
  return (root) => {
    for (const path of paths) {
      const node = path.reduce<TextNode | undefined>((parent, [name, among]) => parent?.[among]?.get(name), root)
      if (node) return node
    }
    return undefined
  }
}

export function textReader(
  field: Field,
  source: TextSource,
): (node: TextNode | undefined, reading: Reading) => unknown {
  const read = fieldReader(field)
  return (node, reading) => read(fieldFromText(field, node, source), reading)
}

function namedReader(binding: Binding, source: TextSource): TreeReader {
  const { field, index } = binding
  const find = finder(binding, source)
  const read = textReader(field, source)
  return (root, _, args, reading) => {
    args[index] = read(find(root), reading)
  }
}

/** The names at the top of a query or a form that belong to an argument. */
function claimsOf({ key, aliases = [], spread, field }: Binding, source: TextSource): string[] {
  const own = [key, ...aliases].flatMap((name) => parseName(name, source.limits)[0]?.[0] ?? [])
  return spread ? [...own, ...fieldsOf(field.model).map(({ name }) => name)] : own
}

/** Fields that are declared with a name like `price.min`, where no argument has a part of that name. */
export function wholeNamesOf(bindings: Binding[], source: TextSource): string[] {
  const claimed = bindings.flatMap((binding) => claimsOf(binding, source))
  const fields = bindings.flatMap(({ spread, field }) => (spread ? fieldsOf(field.model) : []))
  return fields.map(({ name }) => name).filter((name) => !claimed.includes(name.replace(/[.[(].*/s, '')))
}

/**
 * An object's fields may stand at the top, or under its name, or both. Its name with nothing under it says that it is
 * left out, though `others`, the other arguments, have names that it has too.
 */
function spreadReader(binding: Binding, claimed: Set<string>, others: string[], source: NamedSource): TreeReader {
  const { field, key, index } = binding
  const declared = new Set(fieldsOf(field.model).map(({ name }) => name))
  const takesAny = choicesOf(field.model).some((choice) => choice.kind !== 'object' || choice.index)
  const find = declared.has(key)
    ? finder({ ...binding, key: binding.aliases?.[0] ?? '' }, source)
    : finder(binding, source)
  const read = wholeReader(binding, source.pathNames)
  const readAbsent = fieldReader(field)
  return (root, request, args, reading) => {
    const children = new Map([...(root.children ?? [])].filter(([name]) => declared.has(name) || !claimed.has(name)))
    const given = [...children.keys()].filter((name) => takesAny || declared.has(name))
    const found = find(root)
    const own = found && !isBlank(found) ? found : undefined
    if (reading.rejectUnknown && (own || (field.optional && given.length === 0))) {
      for (const name of children.keys()) if (!given.includes(name)) reading.failAt(name, undefined, 'unknown')
    }
    const beside = (): unknown => fromText(field.model, { values: [], children, byId: root.byId }, source)
    if (own) {
      const wire = fromText(field.model, own, source)
      // JSON says all of the object. A name beside it that another argument has is that one's alone.
      const isJson = own.values.length > 0
      const added = isJson ? given.filter((name) => !others.includes(name)) : given
      const extra = added.length > 0 ? Object.entries(beside() ?? {}).filter(([name]) => added.includes(name)) : []
      const merged = isRecord(wire) ? { ...wire, ...Object.fromEntries(extra) } : wire
      const { isText } = reading
      reading.isText &&= !isJson || extra.length > 0
      args[index] = reading.at(key, (value) => read(value, request, reading), merged)
      reading.isText = isText
    } else if (field.optional && given.every((name) => found && others.includes(name)))
      args[index] = readAbsent(undefined, reading)
    else args[index] = read(beside(), request, reading)
  }
}

/** Binds named text to arguments. */
export function treeReader(bindings: Binding[], source: NamedSource): TreeReader {
  const claimed = new Set([...source.reserved, ...bindings.flatMap((binding) => claimsOf(binding, source))])
  const othersOf = (binding: Binding): string[] => [
    ...source.reserved,
    ...bindings.flatMap((other) => (other === binding ? [] : other.key)),
  ]
  const readers = bindings.map((binding) =>
    binding.spread ? spreadReader(binding, claimed, othersOf(binding), source) : namedReader(binding, source),
  )
  const hasSpread = bindings.some(({ spread }) => spread)
  return (root, request, args, reading) => {
    for (const read of readers) read(root, request, args, reading)
    if (!reading.rejectUnknown || hasSpread) return
    for (const name of root.children?.keys() ?? []) if (!claimed.has(name)) reading.failAt(name, undefined, 'unknown')
  }
}
