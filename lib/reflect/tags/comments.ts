// Comments are read from the text, since the compiler attaches only some of them to their declarations.
import type { Node } from 'typescript/ast'
import { nameOf } from '../symbols.ts'
import { syntaxOf } from '../types/syntax.ts'

export interface Comment {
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

/** The comments before a declaration, and among its modifiers. */
export function leadingComments(node: Node): Comment[] {
  const { modifiers = [], name } = syntaxOf(node)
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

export const commentsOf = (node: Node): Comment[] => [...leadingComments(node), ...followingComments(node)]

const MODIFIERS =
  'export|default|abstract|declare|public|private|protected|static|async|override|readonly|get|set|const'
const NAME = '(?![A-Z]+\\b)([\\w$#]+)'
/** The first line of a class, a method or an assigned function. Prose that starts with a call, or holds `=`, is none. */
const DECLARATIONS = [
  `(?:class|interface|function|type) +([\\w$]+) *(?:[<({=]|extends|implements|$)`,
  `\\*? *${NAME}\\??(?:<.*>)?\\((?:[^)]*$|.*\\) *(?:[{:;]|$))`,
  `${NAME}(?:: .*)? *= *(?:async\\b|function\\b|[(<]|[\\w$.]+(?:\\(.*|;?$))`,
].map((form) => new RegExp(`^(?:@[\\w.]+\\(.*\\) *)?(?:(?:${MODIFIERS}) +)*${form}`))

const FILE_HEADER = /@(?:packageDocumentation|file|fileoverview|license)\b/

/** The names that a comment declares, if it is code that was commented out. */
function namesCommentedOut({ text }: Comment): string[] {
  if (text.startsWith('/**')) return []
  const lines = text.replace(/^\/[/*]+|\*\/$/g, '').split('\n')
  const code = lines.map((line) => line.replace(/^[\s*]+/, '').trimEnd())
  return code.flatMap((line) => DECLARATIONS.flatMap((form) => form.exec(line)?.[1] ?? []))
}

/** Whether a comment seems to have been written for the file, or for a declaration that is now commented out or gone. */
export function isLeftBehind(comment: Comment, comments: Comment[], node: Node): boolean {
  const { text } = node.getSourceFile()
  const after = comment.start + comment.text.length
  if (FILE_HEADER.test(comment.text) && /^[ \t\r]*\n\s*\n/.test(text.slice(after))) return true
  const later = comments.filter(({ start, trailing }) => start > comment.start && !trailing)
  const last = later.at(-1)
  if (!last) return false
  const isSetApart = /\n[ \t\r]*\n/.test(text.slice(after, Math.max(node.getStart(), last.start)))
  const [name] = later.flatMap(namesCommentedOut)
  // An earlier form of the same declaration may be kept above it.
  return name === undefined ? isSetApart : name !== nameOf(node)
}
