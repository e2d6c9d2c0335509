import type { Node } from 'typescript/ast'
import type { Symbol as TsSymbol } from 'typescript/sync'
import type { Doc, Member, ObjectShape, Shape, Warning } from '../../manifest/manifest.ts'
import { indexesOf, partsOf, shapesWithin, tagged } from '../../manifest/shapes.ts'
import { hasTag, isSecretField, mergeDocs, SECRET_TAGS, WITHHELD } from '../../manifest/tags.ts'
import { declarationsOf, nameOf } from '../symbols.ts'
import type { Catalogue } from '../types/catalogue.ts'
import { markersIn } from './declared.ts'
import { fieldGuards } from './field-guards.ts'
import { guardedNamesOf, nameKey } from './guarded-names.ts'
import { impliedDoc } from './markers.ts'
import { findLeaks, type Leak, mergedMarkers, type SecrecyOf } from './merges.ts'

function mapShape(shape: Shape, map: (part: Shape) => Shape): Shape {
  switch (shape.kind) {
    case 'array':
    case 'set':
    case 'iterable':
      return { ...shape, items: map(shape.items) }
    case 'tuple':
      return { ...shape, items: shape.items.map(map), rest: shape.rest && map(shape.rest) }
    case 'map':
      return { ...shape, values: map(shape.values) }
    case 'object': {
      const fields = shape.fields.map((field) => ({ ...field, type: map(field.type) }))
      const [index, ...moreIndexes] = indexesOf(shape).map(({ keys, values }) => ({ keys, values: map(values) }))
      return { ...shape, fields, index, ...(moreIndexes.length > 0 && { moreIndexes }) }
    }
    case 'class':
      return { ...shape, data: map(shape.data), json: shape.json && map(shape.json) }
    case 'union':
      return { ...shape, members: shape.members.map(map) }
    case 'tagged':
      return { ...shape, type: map(shape.type) }
    case 'respond':
    case 'view':
      return { ...shape, value: map(shape.value) }
    default:
      return shape
  }
}

/** A copy of a result with more guards. A named type that has them gets another name, since other methods share it. */
function withGuards(catalogue: Catalogue, result: Shape, guards: Map<Shape, Map<string, Doc>>): Shape {
  const { types } = catalogue
  const names = new Map<string, string>()
  const copy = (shape: Shape): Shape => {
    if (!shapesWithin([shape], types).some((part) => guards.has(part))) return shape
    if (shape.kind === 'ref') {
      if (!names.has(shape.name)) {
        const name = catalogue.claimName(shape.name)
        names.set(shape.name, name)
        types[name] = copy(partsOf(shape, types)[0] as Shape)
      }
      return { kind: 'ref', name: names.get(shape.name) as string }
    }
    const mapped = mapShape(shape, copy)
    if (mapped.kind !== 'object') return mapped
    for (const [name, doc] of guards.get(shape) ?? []) {
      const field = mapped.fields.find((each) => each.name === name)
      if (field) field.doc = mergeDocs(field.doc ?? { at: doc.at }, doc)
      else mapped.fields.push({ name, type: { kind: 'never' }, doc })
    }
    return mapped
  }
  return copy(result)
}

/**
 * Where the compiler merged a type that has a secret into one that has none, an inferred result keeps the field in.
 * A written type is the author's choice of fields, so there it is sent, with a warning.
 */
export function guardResult(
  catalogue: Catalogue,
  method: Node,
  result: Shape,
  subject: string,
): { result: Shape; warnings: Warning[] } {
  const { project, types, holders, symbols } = catalogue
  const { secrets } = guardedNamesOf(project)
  const [marker] = mergedMarkers(project, method)
  if (marker) return { result: tagged(result, marker), warnings: [] }
  const isOpen = (field: Member): boolean => secrets.has(nameKey(field.name)) && !isSecretField(field, types)
  const within = secrets.size > 0 ? shapesWithin([result], types) : []
  const objects = within.filter((shape) => shape.kind === 'object')
  const hasUnknown = within.some(({ kind }) => kind === 'unknown')
  const exposed = objects.filter(({ fields, index }) => index !== undefined || fields.some(isOpen))
  if (exposed.length === 0 && !hasUnknown) return { result, warnings: [] }

  const consulted: Node[] = []
  const secrecyOf: SecrecyOf = (symbol, type, holder) => {
    if (!secrets.has(nameKey(symbol.name))) return undefined
    const { docs, declarations } = fieldGuards(project, { symbol, type, holder, surroundings: [method] }, true)
    consulted.push(...declarations)
    const at = project.at(declarations[0] ?? method)
    return [...docs, ...markersIn(project, type, at)].find((doc) => hasTag(doc, ...SECRET_TAGS))
  }
  // A spread or a mapped type makes another symbol for the same declaration.
  const isSame = (a: TsSymbol | undefined, b: TsSymbol | undefined): boolean =>
    a !== undefined && (a === b || declarationsOf(a).some((node) => declarationsOf(b).includes(node)))
  const concerns = ({ holder, name, field }: Leak, object: ObjectShape): boolean => {
    const member = object.fields.find((each) => each.name === name)
    return member ? isOpen(member) && isSame(field, symbols.get(member)) : holders.get(object) === holder && !field
  }
  const guards = new Map<Shape, Map<string, Doc>>()
  const warnings: Warning[] = []
  const at = project.at(method)
  for (const leak of findLeaks(project, method, secrecyOf)) {
    const { name, reason, isStated } = leak
    const why = `${reason}, and the compiler took the two types for one. Declare the result as a union of both, or mark the field in both.`
    if (leak.isOpen && hasUnknown) {
      const message = `${at} ${subject} sends ${name}, since the type unknown lets it pass, though ${reason}. Declare the value's own type, as in Answer<User>.`
      warnings.push({ message })
    }
    for (const object of exposed.filter((each) => concerns(leak, each))) {
      const message = `${at} ${subject} sends ${name}, since a written type lets it pass, though ${reason}. Return the secret's own type, with @show if this is meant.`
      if (isStated) warnings.push({ message })
      else guards.set(object, new Map(guards.get(object)).set(name, impliedDoc(at, WITHHELD, why)))
    }
  }
  for (const field of exposed.flatMap(({ fields }) => fields.filter(isOpen)))
    catalogue.consulted.set(field, [
      ...(catalogue.consulted.get(field) ?? []),
      ...consulted.filter((node) => nameOf(node) === field.name),
    ])
  return { result: withGuards(catalogue, result, guards), warnings }
}

/** For a value that may really be of some other type: each field that has the name of a secret stays in. */
export function withoutSecretNames(catalogue: Catalogue, shape: Shape, guard: Doc): Shape {
  const { secrets, fields } = guardedNamesOf(catalogue.project)
  const declared = [...secrets].flatMap((key) => fields.get(key) ?? []).map(nameOf)
  const guards = new Map<Shape, Map<string, Doc>>()
  for (const object of shapesWithin([shape], catalogue.types).filter((part) => part.kind === 'object')) {
    const open = object.fields.filter(
      (field) => secrets.has(nameKey(field.name)) && !isSecretField(field, catalogue.types),
    )
    const entries = object.index ? declared.filter((name) => !object.fields.some((field) => field.name === name)) : []
    const names = [...open.map(({ name }) => name), ...entries].filter(Boolean)
    if (names.length > 0) guards.set(object, new Map(names.map((name) => [name, guard])))
  }
  return withGuards(catalogue, shape, guards)
}
