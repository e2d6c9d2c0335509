// Records the guards and constraints that comments and markers put on a TypeBox schema.
import type { Type } from 'typescript/sync'
import type { Doc, Outline, Shape } from '../../manifest/manifest.ts'
import { tagged } from '../../manifest/shapes.ts'
import { isPlatformFile, type Project } from '../project.ts'
import { fileOf } from '../symbols.ts'
import { joinDocs } from '../tags/docs.ts'
import { constrainedNames, followedDoc } from '../tags/followed-tags.ts'
import type { TypeReader } from '../types/reader.ts'
import { leavesOf, markersIn } from './declared.ts'
import { fieldGuards } from './field-guards.ts'
import { guardedNamesOf } from './guarded-names.ts'
import { brandsAmongFields, impliedDoc } from './markers.ts'
import { fieldUsesOf, type Surroundings } from './sources.ts'

type Entry = Outline[number]

/** A recursive schema's type may unfold without end. */
const MOST_ENTRIES = 500

/** Drops all that leads to no guard. */
function pruned(outline: Outline): Outline | undefined {
  const guarded = new Set<number | undefined>()
  const matters = ({ doc, inner }: { doc?: Doc; inner?: number }): boolean => doc !== undefined || guarded.has(inner)
  for (let known = -1; known !== guarded.size; ) {
    known = guarded.size
    for (const [position, { fields, values = {} }] of outline.entries())
      if ([...fields, values].some(matters)) guarded.add(position)
  }
  const kept = [...outline.keys()].filter((position) => guarded.has(position))
  const moved = <Part extends { inner?: number }>(part: Part): Part => ({
    ...part,
    inner: guarded.has(part.inner) ? kept.indexOf(part.inner as number) : undefined,
  })
  if (!guarded.has(0)) return undefined
  return kept.map((position) => {
    const { fields, values } = outline[position] as Entry
    return { fields: fields.filter(matters).map(moved), values: values && matters(values) ? moved(values) : undefined }
  })
}

/** The guards on the fields of a schema's static type. A field that one member of a union guards is guarded in all. */
function outlineOf(project: Project, type: Type, surroundings: Surroundings): Outline | undefined {
  if (guardedNamesOf(project).fields.size + constrainedNames(project).size === 0) return undefined
  const outline: Outline = []
  const positions = new Map<string, number>()
  const enter = (types: Type[]): number | undefined => {
    const objects = types
      .flatMap((each) => leavesOf(project, each))
      .filter((leaf) =>
        leaf.isIntersectionType()
          ? leaf.getTypes().every((part) => part.isObjectType())
          : leaf.isObjectType() && (leaf.isMappedType() || !isPlatformFile(fileOf(leaf.getSymbol()))),
      )
    const key = String([...new Set(objects.map(({ id }) => id))].sort())
    if (objects.length === 0 || positions.has(key) || outline.length >= MOST_ENTRIES) return positions.get(key)
    const entry: Entry = { fields: [] }
    positions.set(key, outline.push(entry) - 1)
    const uses = objects.flatMap((holder) => fieldUsesOf(project, holder, surroundings))
    for (const name of new Set(uses.map(({ symbol }) => symbol.name))) {
      const named = uses.filter(({ symbol }) => symbol.name === name)
      const docs = named.flatMap((each) => [
        ...fieldGuards(project, each, true).docs,
        ...markersIn(project, each.type, ''),
        ...leavesOf(project, each.type)
          .flatMap(brandsAmongFields)
          .map((tag) => impliedDoc('', tag)),
      ])
      // The members of a union share an entry, and may not share a constraint.
      const followed = named.length === 1 && named[0] && followedDoc(project, named[0], true)
      if (followed) docs.push(followed)
      entry.fields.push({ name, doc: joinDocs(docs), inner: enter(named.map((each) => each.type)) })
    }
    const values = objects.flatMap((holder) => holder.getIndexInfos().map(({ valueType }) => valueType))
    entry.values = { doc: joinDocs(values.flatMap((each) => markersIn(project, each, ''))), inner: enter(values) }
    return positions.get(key)
  }
  enter([type])
  return pruned(outline)
}

/** A TypeBox schema, with the guards that only its type shows. */
export function guardedSchema({ project, surroundings }: TypeReader, schema: Shape, type: Type): Shape {
  if (schema.kind !== 'schema') return schema
  const outline = outlineOf(project, type, surroundings)
  return markersIn(project, type, '').reduce(tagged, outline ? { ...schema, outline } : schema)
}
