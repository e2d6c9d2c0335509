// `@Exclude()` on a class holds for the fields that it inherits, whose declarations know nothing of it.
import { isClassLikeDeclaration, type Node } from 'typescript/ast'
import type { Type } from 'typescript/sync'
import type { Doc } from '../../manifest/manifest.ts'
import { superclassesOf } from '../heritage.ts'
import { type Project, perProject } from '../project.ts'
import { declarationsOf, nameOf } from '../symbols.ts'
import { hidingTagsOf } from '../tags/decorators.ts'
import { nodesInFile } from '../trace.ts'
import { impliedDoc } from './markers.ts'

const subclassesOf = perProject((project) =>
  project.files
    .filter((file) => !project.isInstalled(file) && project.textOf(file).includes('extends'))
    .flatMap((file) => nodesInFile(project, file).filter(isClassLikeDeclaration))
    .map((heir) => ({ heir, bases: superclassesOf(project, [heir]) })),
)

const guardsFrom = (project: Project, field: Node, heir: Node): Doc[] =>
  hidingTagsOf(project, field, heir).map((tag) => impliedDoc(project.at(heir), tag.name, tag.text))

/** A spread forgets its class. Only a field that the heir itself declares shows that it was one of those. */
function spreadGuards(project: Project, field: Node, holder: Type): Doc[] {
  const owners = holder.getProperties().flatMap((each) => declarationsOf(each).map(({ parent }) => parent))
  return subclassesOf(project).flatMap(({ heir, bases }): Doc[] => {
    const guards = bases.includes(field.parent) ? guardsFrom(project, field, heir) : []
    if (guards.length === 0 || owners.includes(heir) || hidingTagsOf(project, field).length > 0) return guards
    const at = project.at(heir)
    const message = `${at}: a spread sends ${nameOf(field)}, which ${nameOf(heir)} excludes. If it is a spread of that class, declare the result's type.`
    return [{ at, warnings: [{ message, only: 'output' }] }]
  })
}

/** Also where the holder is made of such a class, as `Pick<Dto, 'name'>` is. */
export function heirGuards(project: Project, field: Node, holder: Type, name: string): Doc[] {
  const heir = declarationsOf(holder.getSymbol()).find(isClassLikeDeclaration)
  if (heir) return heir !== field.parent && holder.getProperty(name) ? guardsFrom(project, field, heir) : []
  const sources = holder.isIntersectionType() ? holder.getTypes() : holder.getAliasTypeArguments()
  if (sources.length > 0) return sources.flatMap((source) => heirGuards(project, field, source, name))
  return holder.getProperty(name) ? spreadGuards(project, field, holder) : []
}
