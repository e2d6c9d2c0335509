import { readFileSync } from 'node:fs'
import { type Node, SyntaxKind } from 'typescript/ast'
import type { Symbol as TsSymbol, Type } from 'typescript/sync'
import type { Doc } from '../manifest/manifest.ts'
import { readDoc } from './docs.ts'
import { isPackageFile, isPlatformFile, type Project } from './project.ts'
import { declarationsOf } from './symbols.ts'
import { argument, type Bindings, follow, syntax, type Trail } from './trail.ts'

// The compiler drops a field's comment in many ways. These tags guard data, so they are sought wherever it came from.
const GUARDS = ['hidden', 'readOnly', 'writeOnly', 'currentUser']
const MENTION = /@(?:hidden|readOnly|writeOnly|currentUser)/

function guardsOf({ at, tags = [] }: Doc): Doc[] {
  const kept = tags.filter(({ name }) => GUARDS.includes(name))
  return kept.length > 0 ? [{ at, tags: kept }] : []
}

const parents = new WeakMap<Node, Type[]>()

function parentsOf({ checker }: Project, owner: Node): Type[] {
  const written = [...(syntax(owner).heritageClauses ?? [])].flatMap((clause) => [...clause.types])
  if (!parents.has(owner))
    parents.set(
      owner,
      written.map((node) => checker.getTypeAtLocation(node)),
    )
  return parents.get(owner) as Type[]
}

/** The declarations, and those of the same field in what their types extend or implement. */
function withInherited(project: Project, declarations: Node[], name: string): Node[] {
  const all = new Set(declarations)
  for (const { parent } of all) {
    // A parameter property stands in the constructor.
    const owner = parent.kind === SyntaxKind.Constructor ? parent.parent : parent
    for (const type of parentsOf(project, owner)) {
      for (const node of declarationsOf(type.getProperties().find((field) => field.name === name))) all.add(node)
    }
  }
  return [...all]
}

/** The guards on the type that declares a field, when the field is met in another: in `Partial<Secret>`, say. */
function ownerGuards(project: Project, { parent }: Node, holder: Type): Doc[] {
  const owner = parent.kind === SyntaxKind.TypeLiteral ? parent.parent : parent
  const isNamed = [
    SyntaxKind.InterfaceDeclaration,
    SyntaxKind.ClassDeclaration,
    SyntaxKind.TypeAliasDeclaration,
  ].includes(owner.kind)
  if (!isNamed || !MENTION.test(owner.getSourceFile().text.slice(owner.pos, owner.getStart()))) return []
  return declarationsOf(holder.getSymbol()).includes(parent) ? [] : guardsOf(readDoc(project, owner, 'type'))
}

interface Guarded {
  docs: Doc[]
  siblings: string[]
}

const nameOf = (node: Node): string => (node as { name?: { text?: string } }).name?.text ?? ''
const PROPERTIES = [
  SyntaxKind.PropertySignature,
  SyntaxKind.PropertyDeclaration,
  SyntaxKind.PropertyAssignment,
  SyntaxKind.ShorthandPropertyAssignment,
]
const indexes = new WeakMap<Project, Map<string, Guarded[]>>()

/** Every guarded field in the project's own files, by name. */
function guardedFields(project: Project): Map<string, Guarded[]> {
  const known = indexes.get(project)
  if (known) return known
  const index = new Map<string, Guarded[]>()
  const visit = (node: Node): undefined => {
    const docs = PROPERTIES.includes(node.kind) ? guardsOf(readDoc(project, node, 'field')) : []
    const { members, properties = members } = node.parent as { members?: Node[]; properties?: Node[] }
    if (docs.length > 0)
      index.set(nameOf(node), [
        ...(index.get(nameOf(node)) ?? []),
        { docs, siblings: [...(properties ?? [])].map(nameOf) },
      ])
    return node.forEachChild(visit)
  }
  for (const file of project.program.getSourceFileNames()) {
    if (!isPlatformFile(file) && !isPackageFile(file) && MENTION.test(readFileSync(file, 'utf8')))
      project.program.getSourceFile(file)?.forEachChild(visit)
  }
  indexes.set(project, index)
  return index
}

/** A mapped type that filters or renames keys, as an ORM's row type does, leaves only the names to go by. */
function namesakeGuards(project: Project, name: string, holder: Type): Doc[] {
  const names = holder.getProperties().map((field) => field.name)
  const isSource = ({ siblings }: Guarded): boolean =>
    names.filter((each) => siblings.includes(each)).length > Math.min(names.length, siblings.length) * (2 / 3)
  return (guardedFields(project).get(name) ?? []).filter(isSource).flatMap(({ docs }) => docs)
}

/** The guards that a field has beyond those in its own comment and type. */
export function fieldGuards(project: Project, field: TsSymbol, holder: Type, bindings: Bindings): Doc[] {
  const own = declarationsOf(field)
  if (own.length === 0)
    return holder.getAliasSymbol()?.name === 'Record' ? [] : namesakeGuards(project, field.name, holder)
  const others = withInherited(project, own, field.name).slice(1)
  return [
    ...own.flatMap((node) => ownerGuards(project, node, holder)),
    ...others.flatMap((node) => guardsOf(readDoc(project, node, 'field'))),
    ...others.flatMap((node) =>
      follow(project, { node: syntax(node).type, bindings }).aliases.flatMap(({ doc }) => guardsOf(doc)),
    ),
  ]
}

/** The guards of the alias in `Readonly<Secret>` and the like. */
export function wrappedGuards(project: Project, trail: Trail): Doc[] {
  if (!['Partial', 'Required', 'Readonly', 'Pick', 'Omit'].includes(Object(syntax(trail.node).typeName).text)) return []
  const inner = follow(project, argument(trail, 0))
  return [...inner.aliases.flatMap(({ doc }) => guardsOf(doc)), ...wrappedGuards(project, inner)]
}
