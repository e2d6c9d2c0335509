// How the comments of a class or a method, and of all that it is made from, become one doc.
import type { Node } from 'typescript/ast'
import type { Problem } from '../../errors.ts'
import type { Doc } from '../../manifest/manifest.ts'
import { ACCESS_TAGS, hasTag, IGNORE_TAGS, mergeDocs, type Place } from '../../manifest/tags.ts'
import { ancestorsOf, basesOf, isOwner } from '../heritage.ts'
import type { Project } from '../project.ts'
import { statesAccessAstray } from './docs.ts'

/** A declaration, with what its comment gives to the service. */
export interface Statement {
  node: Node
  doc: Doc
}

const NOT_INHERITED = ['service', 'path', 'parent', ...IGNORE_TAGS]

export const statesAccess = (doc: Doc | undefined): boolean => hasTag(doc, ...ACCESS_TAGS)

/** Keeps each tag of `base` that `own` does not state. The access tags count as one, and `@use` adds up. */
function inherit(own: Doc, base: Doc, except: string[]): Doc {
  const kept = (base.tags ?? []).filter(({ name, text }) => {
    if (name === 'use') return !own.tags?.some((tag) => tag.name === name && tag.text === text)
    return !except.includes(name) && !hasTag(own, ...(ACCESS_TAGS.includes(name) ? ACCESS_TAGS : [name]))
  })
  const tags = [...kept, ...(own.tags ?? [])]
  const problems = [...(own.problems ?? []), ...(base.problems ?? [])]
  const warnings = [...(own.warnings ?? []), ...(base.warnings ?? [])]
  const description = own.description ?? base.description
  const ignoredPublic = own.ignoredPublic ?? (statesAccess(own) ? undefined : base.ignoredPublic)
  return {
    at: own.at,
    ...(description && { description }),
    ...(tags.length > 0 && { tags }),
    ...(problems.length > 0 && { problems }),
    ...(warnings.length > 0 && { warnings }),
    ...(ignoredPublic && { ignoredPublic }),
  }
}

/** Where two ancestors differ in these tags and neither overrides the other, neither may win by its place in a list. */
function rivalry(project: Project, all: Statement[], names: string[]): Problem[] {
  const textOf = ({ tags = [] }: Doc): string => JSON.stringify(tags.filter(({ name }) => names.includes(name)))
  const [nearest, ...others] = all.filter(({ doc }) => hasTag(doc, ...names))
  const differing = others.filter(({ doc }) => nearest && textOf(doc) !== textOf(nearest.doc))
  if (!nearest || !differing[0]) return []
  const refusal = (message: string): Problem[] => [{ code: 'FST_SVC_INVALID_TAG', message, at: nearest.doc.at }]
  if (names === ACCESS_TAGS && statesAccessAstray(nearest.node))
    return refusal(
      `An access tag that seems to be left from another declaration would replace that at ${differing[0].doc.at}. Remove it, or move it down.`,
    )
  if (nearest === all[0]) return []
  const ownerOf = (node: Node): Node => (isOwner(node) ? node : node.parent)
  const overridden = ancestorsOf(project, [ownerOf(nearest.node)]).flatMap(basesOf)
  const rival = differing.find(({ node }) => !overridden.includes(ownerOf(node)))
  if (!rival) return []
  return refusal(
    `The access tags at ${nearest.doc.at} and ${rival.doc.at} are both inherited, and differ. State ${names === ACCESS_TAGS ? '@roles, @auth or @public' : `@${names}`} on the service's own class or method.`,
  )
}

/** The doc of the first declaration, with what it inherits from the others. */
export function inheritedDoc(project: Project, all: Statement[], place: Place): Doc {
  const doc = all
    .map((each) => each.doc)
    .reduce((own, base) => inherit(own, base, place === 'service' || hasTag(own, 'route', 'name') ? NOT_INHERITED : []))
  const groups = [ACCESS_TAGS, ...project.featureTags.map((name) => [name])]
  return mergeDocs(doc, { at: doc.at, problems: groups.flatMap((names) => rivalry(project, all, names)) })
}
