import { type Node, NodeFlags, SyntaxKind } from 'typescript/ast'
import type { Problem } from '../errors.ts'
import type { Doc, Tag } from '../manifest/manifest.ts'
import { type Place, TAGS } from '../manifest/tags.ts'
import { faultOf, intendedTag, obscuredAccessTag, parseComment } from './comment.ts'
import { isPackageFile, isPlatformFile, type Project } from './project.ts'

interface Comment {
  text: string
  start: number
  /** It follows code on its line and ends that line, so it could be meant for either neighbour. */
  trailing: boolean
}

const COMMENT = /\/\*[\s\S]*?\*\/|\/\/.*/g

function commentsIn(source: string, from: number, to: number): Comment[] {
  return [...source.slice(from, to).matchAll(COMMENT)].map(({ 0: text, index }) => {
    const start = from + index
    const before = source.slice(source.lastIndexOf('\n', start) + 1, start).replace(COMMENT, '')
    const endsLine = /^[ \t]*(?:\r?\n|$)/.test(source.slice(start + text.length, start + text.length + 200))
    return { text, start, trailing: endsLine && /[^\s{(]\s*$/.test(before) }
  })
}

/** Read from the text, since the compiler attaches only some comments: those before and among the modifiers. */
function leadingComments(node: Node): Comment[] {
  const { modifiers = [], name } = node as { modifiers?: readonly Node[]; name?: Node }
  const parts = new Map([node, ...modifiers, ...(name ? [name] : [])].map((part) => [part.pos, part]))
  return [...parts.values()].flatMap((part) => commentsIn(node.getSourceFile().text, part.pos, part.getStart()))
}

/** Comments between the declaration and whatever ends it, or at the end of its line. */
function followingComments(node: Node): Comment[] {
  const { text } = node.getSourceFile()
  const tail = /^[ \t,;]*(?:\/\*(?:(?!\*\/)[\s\S])*\*\/(?=[ \t]*(?:[\r\n,;)}]|$))|\/\/.*)/.exec(
    text.slice(node.end, node.end + 500),
  )
  const inner = /\/\*(?:(?!\*\/).)*\*\/\s*[,;]$/.exec(text.slice(Math.max(node.getStart(), node.end - 200), node.end))
  const found = commentsIn(text, node.end - (inner?.[0].length ?? 0), node.end + (tail?.[0].length ?? 0))
  return found.map((comment) => ({ ...comment, trailing: true }))
}

/** Why a comment's tags can't be honoured where it stands, if it has any. */
function strayTag(comment: Comment): string | undefined {
  const isDoc = comment.text.startsWith('/**')
  const tag = parseComment(comment.text.replace(/^\/\/\s*\/\*+/, '//')).tags.find(({ name, beginsLine }) => {
    const meant = TAGS.has(name) || beginsLine ? intendedTag(name) : undefined
    return meant !== undefined && meant !== 'example' && meant !== 'deprecated'
  })
  if (!tag) return undefined
  return isDoc
    ? `@${tag.name} follows code on the same line. Put its comment before the declaration that it is for.`
    : `@${tag.name} is in a plain comment, where it has no effect. Start the comment with /**.`
}

export function readDoc(project: Project, node: Node, place: Place): Doc {
  const { fileName } = node.getSourceFile()
  // Declarations made from JSDoc lie inside a comment and have none of their own.
  if (isPlatformFile(fileName) || node.flags & NodeFlags.Reparsed) return { at: project.at(node, node.pos) }
  const tags: Tag[] = []
  const problems: Problem[] = []
  let description = ''
  for (const comment of [...leadingComments(node), ...followingComments(node)]) {
    const at = project.at(node, comment.start)
    const obscured = obscuredAccessTag(comment.text)
    if (obscured) problems.push({ ...obscured, at })
    if (comment.trailing || !comment.text.startsWith('/**')) {
      const message = strayTag(comment)
      if (message) problems.push({ code: 'FST_SVC_MISPLACED_TAG', message, at })
      continue
    }
    const parsed = parseComment(comment.text)
    description = parsed.description || description
    for (const tag of parsed.tags) {
      const fault = faultOf(tag, place, tags)
      if (fault) problems.push({ ...fault, at })
      else tags.push({ name: tag.name, text: tag.text })
    }
  }
  // A package's comments were written for other tools, and the user can't correct them.
  const packaged = isPackageFile(fileName)
  if (packaged) project.packageFiles.add(fileName)
  const faults = packaged ? problems.filter(({ message }) => /@roles\b/.test(message)) : problems
  return {
    at: project.at(node),
    ...(description && { description }),
    ...(tags.length > 0 && { tags }),
    ...(faults.length > 0 && { problems: faults }),
  }
}

export function saysSomething(doc: Doc): boolean {
  return doc.description !== undefined || doc.tags !== undefined || doc.problems !== undefined
}

/** Each of these tags in a node's text, with where its comment starts. */
function tagsIn(node: Node, names: string[]): { name: string; position: number; start: number }[] {
  const { text, fileName } = node.getSourceFile()
  if (isPackageFile(fileName) || isPlatformFile(fileName)) return []
  return [...text.slice(node.pos, node.end).matchAll(/(?:\/\/+|\/\*+|^[ \t]*\*)[ \t]*@([\w-]+)/gm)].flatMap((match) => {
    const name = match[1] as string
    const position = node.pos + match.index
    const start = match[0].startsWith('/') ? position : text.lastIndexOf('/*', position)
    return names.includes(intendedTag(name) ?? '') ? { name, position, start } : []
  })
}

function misplaced(project: Project, node: Node, { name, position }: { name: string; position: number }): Problem {
  const message = `@${name} has no effect here. Put it in the doc comment of the class or of a served method.`
  return { code: 'FST_SVC_MISPLACED_TAG', message, at: project.at(node, position) }
}

/** Access tags anywhere in a class that belong to none of the given declarations. */
export function unclaimedAccessTags(project: Project, owner: Node, claimants: Node[]): Problem[] {
  const found = tagsIn(owner, ['roles', 'public', 'auth', 'use'])
  const inFile = found.length > 0 ? claimants.filter((node) => node.getSourceFile() === owner.getSourceFile()) : []
  const claimed = new Set(inFile.flatMap(leadingComments).map(({ start }) => start))
  return found.filter(({ start }) => !claimed.has(start)).map((tag) => misplaced(project, owner, tag))
}

const HOLDERS = [
  SyntaxKind.ClassDeclaration,
  SyntaxKind.ClassExpression,
  SyntaxKind.InterfaceDeclaration,
  SyntaxKind.TypeLiteral,
]

/** Tags that close a route and stand on no class at all: on an export, a factory or a constant beside it. */
export function strandedAccessTags(project: Project, source: Node): Problem[] {
  const found = tagsIn(source, ['roles', 'auth'])
  const holders: Node[] = []
  const visit = (node: Node): undefined => {
    const isAssigned = node.kind === SyntaxKind.ClassExpression && node.parent.kind === SyntaxKind.VariableDeclaration
    if (!HOLDERS.includes(node.kind)) return node.forEachChild(visit)
    holders.push(isAssigned ? node.parent.parent.parent : node)
    return undefined
  }
  if (found.length > 0) source.forEachChild(visit)
  return found
    .filter(({ position }) => !holders.some(({ pos, end }) => pos <= position && position < end))
    .map((tag) => misplaced(project, source, tag))
}
