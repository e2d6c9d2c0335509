// The reader goes from a declaration to its comment. This goes the other way: from each guard tag to where it stands.
import {
  isBinaryExpression,
  isClassLikeDeclaration,
  isClassOrTypeElement,
  isDecorator,
  isExpressionStatement,
  isInterfaceDeclaration,
  isJsxText,
  isLiteralExpression,
  isObjectLiteralElement,
  isParameterDeclaration,
  isSourceFile,
  isTemplateLiteralToken,
  isTypeAliasDeclaration,
  type Node,
  NodeFlags,
  type SourceFile,
} from 'typescript/ast'
import type { Tag } from '../../manifest/manifest.ts'
import { IGNORE_TAGS, ROUTE_GUARDS, VALUE_GUARDS } from '../../manifest/tags.ts'
import { type Project, perProject } from '../project.ts'
import { childNodes, reachedFrom } from '../trace.ts'
import { commentsOf } from './comments.ts'
import { intendedTag, parseComment } from './parse-tags.ts'

/** A guard tag that stands where no reader of declarations looks. `name` is the tag that it is, or is meant to be. */
export interface LooseTag extends Tag {
  at: string
  /** The syntax that the comment stands before, or else inside. */
  host: Node
  isBefore: boolean
  isFirstComment: boolean
}

const GUARDS = [...ROUTE_GUARDS, ...VALUE_GUARDS, ...IGNORE_TAGS]
const MENTION = /(?<=^|[\s*/{(])@([A-Za-z][\w-]*)(?![\w/-])/gm

/** The guard tags in a text, with their positions. A misspelt one counts where it begins its line. */
export function guardMentions(text: string, featureTags: string[] = []): { name: string; position: number }[] {
  return [...text.matchAll(MENTION)].flatMap(({ 1: written = '', index }) => {
    const name = intendedTag(written, featureTags)
    if (name === undefined || !(GUARDS.includes(name) || featureTags.includes(name))) return []
    const beginsLine = /(?:^\s*\*+|\/[/*]+)\s*$/.test(text.slice(text.lastIndexOf('\n', index) + 1, index))
    return name === written || beginsLine ? { name, position: index } : []
  })
}

/** The nodes whose text or leading comments hold a position, the outermost first. */
function nodesAt(source: SourceFile, position: number): Node[] {
  const holds = ({ pos, end, flags }: Node): boolean =>
    pos <= position && position < end && !(flags & NodeFlags.Reparsed)
  return reachedFrom([source], (node) => childNodes(node).filter(holds).slice(0, 1))
}

/** Whether the reader of this kind of declaration would enforce the tag, or else refuse it. */
function isReadFrom(node: Node, tag: string): boolean {
  if (isClassLikeDeclaration(node) || isInterfaceDeclaration(node)) return true
  if (isClassOrTypeElement(node) || isParameterDeclaration(node)) return true
  const isForValues = VALUE_GUARDS.includes(tag) || IGNORE_TAGS.includes(tag)
  if (isTypeAliasDeclaration(node)) return tag === 'public' || isForValues
  const isField =
    isObjectLiteralElement(node) ||
    (isExpressionStatement(node) && isBinaryExpression(node.expression) && node.getText().startsWith('this.'))
  return isField && isForValues
}

/** The types that a JSDoc comment declares have no comments of their own, so a guard tag in it protects nothing. */
function typedefsIn(source: SourceFile, start: number, end: number): Node[] {
  return source.statements.filter(({ flags, pos }) => flags & NodeFlags.Reparsed && start <= pos && pos < end)
}

function hostsOf(source: SourceFile, name: string, position: number): Node[] {
  const path = nodesAt(source, position)
  const deepest = path.at(-1) as Node
  const isText = isLiteralExpression(deepest) || isTemplateLiteralToken(deepest) || isJsxText(deepest)
  if ((isText && position >= deepest.getStart()) || (isDecorator(deepest) && position === deepest.getStart())) return []
  const start = source.text.lastIndexOf('/*', position)
  const end = source.text.indexOf('*/', start)
  const typedefs = start !== -1 && end > position ? typedefsIn(source, start, end) : []
  if (typedefs.length > 0) return typedefs
  const reads = (node: Node): boolean =>
    isReadFrom(node, name) &&
    commentsOf(node).some((comment) => comment.start <= position && position < comment.start + comment.text.length)
  // A comment at the end of a member's line is its own, and is refused when that member is read.
  if ([...path.slice(1), ...childNodes(deepest)].some(reads)) return []
  const led = path.find((node) => !isSourceFile(node) && position < node.getStart())
  return [led ?? deepest]
}

function looseTagsIn(project: Project, file: string): LooseTag[] {
  const text = project.textOf(file)
  const isInstalled = project.isInstalled(file)
  // Elsewhere in a package the other tags are for documentation tools, and the user can't remove them.
  const counts = ({ name }: { name: string }): boolean => !isInstalled || name === 'roles' || name === 'auth'
  const mayHaveAny = isInstalled ? /@(?:roles|auth)\s/.test(text) : guardMentions(text, project.featureTags).length > 0
  const source = mayHaveAny ? project.program.getSourceFile(file) : undefined
  if (!source) return []
  return guardMentions(source.text, project.featureTags)
    .filter(counts)
    .flatMap(({ name, position }) => {
      const [line = ''] = source.text.slice(position).split(/\*\/|\n/, 1)
      const tag = { name, text: parseComment(line).tags[0]?.text ?? '', at: project.at(source, position) }
      const isFirstComment = !source.text.slice(0, position).includes('*/') && position < source.getStart()
      return hostsOf(source, name, position).map((host) => ({
        ...tag,
        host,
        isBefore: position < host.getStart(),
        isFirstComment,
      }))
    })
}

/** Most projects have none, and then nothing more need be asked of the compiler. */
export const looseTagsOf = perProject((project): LooseTag[] =>
  project.files.flatMap((file) => looseTagsIn(project, file)),
)
