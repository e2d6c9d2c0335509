// All of a declaration's comments, as one doc.
import { type Node, NodeFlags } from 'typescript/ast'
import type { Problem } from '../../errors.ts'
import type { Doc, Tag, Warning } from '../../manifest/manifest.ts'
import { ACCESS_TAGS, GUARD_TAGS, mergeDocs, type Place } from '../../manifest/tags.ts'
import { isPlatformFile, type Project } from '../project.ts'
import { type Comment, commentsOf, isLeftBehind, leadingComments } from './comments.ts'
import { decoratorDoc } from './decorators.ts'
import { faultOf, intendedTag, obscuredAccessTag, parseComment, type WrittenTag } from './parse-tags.ts'

/** In doubt these do not count, since each lets more through. */
export const OPENING_TAGS = ['public', 'skip', 'show']

/** In a package these count in any form, since the user can't correct it. */
const CLOSING_FLAGS = ['auth', 'hidden', 'writeOnly', 'readOnly']

/** Why a comment's tags can't be honoured where it stands, if it has any. */
function strayTag(comment: Comment, { featureTags }: Project): Pick<Problem, 'tag' | 'message'> | undefined {
  const isDoc = comment.text.startsWith('/**')
  const tag = parseComment(comment.text.replace(/^\/\/\s*\/\*+/, '//')).tags.find(({ name, beginsLine }) => {
    const meant = intendedTag(name, featureTags)
    return meant !== undefined && (meant === name || beginsLine) && meant !== 'example' && meant !== 'deprecated'
  })
  if (!tag) return undefined
  const message = isDoc
    ? `@${tag.name} follows code on the same line. Put its comment before the declaration that it is for.`
    : `@${tag.name} is in a plain comment, where it has no effect. Start the comment with /**.`
  return { tag: intendedTag(tag.name, featureTags), message }
}

/** A package's comments were written for other tools. Its `@public` says that something is part of its API. */
function asInPackage(tag: WrittenTag): WrittenTag[] {
  if (tag.name === 'public') return []
  return [CLOSING_FLAGS.includes(tag.name) && tag.beginsLine && !tag.joined ? { ...tag, text: '' } : tag]
}

export function readDoc(project: Project, node: Node, place: Place): Doc {
  const { fileName } = node.getSourceFile()
  // Declarations made from JSDoc lie inside a comment and have none of their own.
  if (isPlatformFile(fileName) || node.flags & NodeFlags.Reparsed) return { at: project.at(node, node.pos) }
  const isInstalled = project.isInstalled(fileName)
  if (isInstalled) project.packageFiles.add(fileName)
  else if (node.getSourceFile().isDeclarationFile) project.declarationFiles.add(fileName)
  const tags: Tag[] = []
  const problems: Problem[] = []
  const decorated = place === 'parameter' ? {} : decoratorDoc(project, node, place === 'field')
  const warnings: Warning[] = decorated.warnings ?? []
  let description = ''
  let ignoredPublic: string | undefined
  const comments = commentsOf(node)
  for (const comment of comments) {
    const at = project.at(node, comment.start)
    const obscured = obscuredAccessTag(comment.text)
    if (obscured) problems.push({ ...obscured, at })
    if (comment.trailing || !comment.text.startsWith('/**')) {
      const stray = strayTag(comment, project)
      if (stray) problems.push({ code: 'FST_SVC_MISPLACED_TAG', ...stray, at })
      continue
    }
    const parsed = parseComment(comment.text)
    description = parsed.description || description
    const isAstray = (place === 'method' || place === 'service') && isLeftBehind(comment, comments, node)
    if ((isInstalled || isAstray) && parsed.tags.some(({ name }) => name === 'public')) ignoredPublic = at
    for (const tag of isInstalled ? parsed.tags.flatMap(asInPackage) : parsed.tags) {
      if (isAstray && [...OPENING_TAGS, ...ACCESS_TAGS].includes(tag.name)) {
        const effect = OPENING_TAGS.includes(tag.name) ? 'It does not count' : 'It counts for the next one'
        const message = `${at}: @${tag.name} seems to be left from a declaration that is commented out or gone, or to be the file's. ${effect}. Remove it, or put it last before the declaration.`
        if (!isInstalled) warnings.push({ message })
        if (OPENING_TAGS.includes(tag.name)) continue
      }
      const fault = faultOf(tag, place, tags, project.vocabulary)
      if (fault) problems.push({ ...fault, at })
      else if (isInstalled && ![...GUARD_TAGS, ...project.featureTags].includes(tag.name))
        tags.push({ name: tag.name, text: tag.text, lenient: 'package' })
      else tags.push({ name: tag.name, text: tag.text })
    }
  }
  tags.push(...(decorated.tags ?? []).filter(({ name }) => !tags.some((tag) => tag.name === name)))
  const faults = isInstalled ? problems.filter(({ tag }) => tag === 'roles') : problems
  return {
    at: project.at(node),
    ...(description && { description }),
    ...(tags.length > 0 && { tags }),
    ...(faults.length > 0 && { problems: faults }),
    ...(warnings.length > 0 && { warnings }),
    ...(ignoredPublic && !tags.some(({ name }) => ACCESS_TAGS.includes(name)) && { ignoredPublic }),
  }
}

/** Whether the access that a declaration states may have been meant for another. */
export function statesAccessAstray(node: Node): boolean {
  const comments = leadingComments(node)
  const statesAccess = ({ text }: Comment): boolean =>
    parseComment(text).tags.some(({ name }) => name === 'roles' || name === 'auth')
  return comments.some((comment) => isLeftBehind(comment, comments, node) && statesAccess(comment))
}

export function saysSomething({ description, tags, problems, warnings }: Doc): boolean {
  return (description ?? tags ?? problems ?? warnings) !== undefined
}

/** One doc with all that these say, if any says something. */
export function joinDocs(docs: Doc[]): Doc | undefined {
  const [first, ...others] = docs.filter(saysSomething)
  return first && mergeDocs(first, ...others)
}

/** A doc with only these tags, and only the faults that concern them. */
export function keepTags({ at, tags = [], problems = [] }: Doc, names: string[]): Doc {
  const kept = tags.filter(({ name }) => names.includes(name))
  const faults = problems.filter(({ tag }) => tag !== undefined && names.includes(tag))
  return { at, ...(kept.length > 0 && { tags: kept }), ...(faults.length > 0 && { problems: faults }) }
}
