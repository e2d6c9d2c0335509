// Compiled JavaScript has lost its types, its `private` and perhaps its `@roles`, so it must never pass for a source.
import { existsSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import {
  isCallExpression,
  isClassLikeDeclaration,
  isEnumDeclaration,
  isIdentifier,
  isImportSpecifier,
  isInterfaceDeclaration,
  isMethodDeclaration,
  isStringLiteral,
  isTypeAliasDeclaration,
  type Node,
  type SourceFile,
  SyntaxKind,
} from 'typescript/ast'
import { stop } from '../../errors.ts'
import { posixRelative } from '../../manifest/sources.ts'
import { BUILD_COMMAND } from '../../manifest/store.ts'
import { ancestorsOf } from '../heritage.ts'
import type { Project } from '../project.ts'
import { declarationsOf, hasModifier, nameOf } from '../symbols.ts'
import { leadingComments } from '../tags/comments.ts'
import { parseComment } from '../tags/parse-tags.ts'
import { nodesWithin } from '../trace.ts'

const JAVASCRIPT = /\.[cm]?js$/
const SOURCE_MAP = /\/\/[#@] sourceMappingURL=/
const HELPERS =
  /^(?:__decorate|__esDecorate|__awaiter|__classPrivateField[GS]et|__importDefault|__defProp|__publicField|__toCommonJS|_define_property|_ts_decorate)$/
const GUARDS = ['roles', 'auth', 'use', 'ignore', 'internal', 'hidden', 'writeOnly', 'readOnly']

/** The TypeScript file that this one would be compiled from: beside it, by the tsconfig, or by the usual folders. */
function sourceOf({ config }: Project, file: string): string | undefined {
  const stem = file.replace(JAVASCRIPT, '')
  const outDir = config?.options.outDir
  const inOutDir = outDir === undefined ? '..' : posixRelative(outDir, stem)
  const built = inOutDir.startsWith('..') ? [] : (config?.fileNames ?? [])
  const usual = ['/src/', '/'].map((folder) => stem.replace(/^(.*)\/(?:dist|build|out)\//, `$1${folder}`))
  const stems = [stem, ...usual, stem.replace(/^(.*)\/lib\//, '$1/src/')]
  return (
    built.find((other) => /(?<!\.d)\.[cm]?tsx?$/.test(other) && other.replace(/\.\w+$/, '').endsWith(`/${inOutDir}`)) ??
    stems.flatMap((each) => ['.ts', '.mts', '.cts', '.tsx'].map((ending) => each + ending)).find(existsSync)
  )
}

const identifiersIn = (node: Node): string[] =>
  nodesWithin(node)
    .filter(isIdentifier)
    .map(({ text }) => text)

/** The tags in the comments of a file's declarations. */
function tagsIn(source: SourceFile): string[] {
  const comments = new Map(
    nodesWithin(source)
      .slice(1)
      .flatMap(leadingComments)
      .map(({ start, text }) => [start, text]),
  )
  return [...comments.values()].flatMap((text) => parseComment(text).tags.map(({ name }) => name))
}

/** A declaration file that was made from JavaScript says nothing that the JavaScript does not. */
function saysMore(declared: SourceFile, source: SourceFile, declaration: Node): boolean {
  const [theirs, ours] = [tagsIn(declared), tagsIn(source)]
  const count = (tags: string[], names: string[]): number => tags.filter((name) => names.includes(name)).length
  if (count(theirs, GUARDS) > count(ours, GUARDS)) return true
  const nodes = nodesWithin(declared)
  const closed = nodes.filter((node) =>
    hasModifier(node, SyntaxKind.PrivateKeyword, SyntaxKind.ProtectedKeyword, SyntaxKind.AbstractKeyword),
  )
  if (closed.length > count(ours, ['private', 'protected', 'abstract'])) return true
  const types = nodes.filter(
    (node) =>
      isInterfaceDeclaration(node) ||
      isTypeAliasDeclaration(node) ||
      isEnumDeclaration(node) ||
      isImportSpecifier(node),
  )
  // A JSDoc type's name stands in a comment.
  if (types.some((node) => !source.text.includes(nameOf(node)))) return true
  // A result type that is written only there may leave out fields that the method's value has.
  const methods = isClassLikeDeclaration(declaration) ? declaration.members.filter(isMethodDeclaration) : []
  const inferred = methods.filter(({ type }) => !type).map(nameOf)
  const written = types.filter((node) => !isTypeAliasDeclaration(node)).map(nameOf)
  return nodes
    .filter(isMethodDeclaration)
    .some(
      ({ type, name }) =>
        type && inferred.includes(name.getText()) && identifiersIn(type).some((each) => written.includes(each)),
    )
}

function signOfCompiler(project: Project, declaration: Node): string | undefined {
  const source = declaration.getSourceFile()
  const { fileName, text, statements } = source
  if (SOURCE_MAP.test(text.slice(statements.at(-1)?.end)) || existsSync(`${fileName}.map`)) return 'has a source map'
  const marksModule = (node: Node): boolean =>
    isStringLiteral(node) && node.text === '__esModule' && isCallExpression(node.parent)
  if (identifiersIn(source).some((name) => HELPERS.test(name)) || nodesWithin(source).some(marksModule))
    return "holds a compiler's helpers"
  const original = sourceOf(project, fileName)
  if (original) return `has its source in ${relative(project.dir, resolve(original))}`
  const beside = fileName.replace(/\.([cm]?)js$/, '.d.$1ts')
  const declared = existsSync(beside) ? project.parse(beside) : undefined
  return declared && saysMore(declared, source, declaration) ? 'lacks what its declaration file says' : undefined
}

/** Stops if a service's class, or one that it extends, was read from a compiler's output. */
export function refuseCompiled(project: Project, declarations: Node[]): void {
  const isJavaScript = (node: Node): boolean => JAVASCRIPT.test(node.getSourceFile().fileName)
  const bases = ancestorsOf(project, declarations).flatMap((ancestor) => declarationsOf(ancestor.getSymbol()))
  for (const declaration of [...declarations.slice(0, 1), ...bases].filter(isJavaScript)) {
    const { fileName, text } = declaration.getSourceFile()
    const isUntyped = declaration === declarations[0] && !/@(?:param|returns?|type)\s*\{/.test(text)
    const sign = isUntyped ? 'has no types' : signOfCompiler(project, declaration)
    if (!sign) continue
    const fix = isUntyped
      ? `If it was compiled, run \`${BUILD_COMMAND}\`. If it is a source, give it JSDoc types.`
      : `It is taken for compiled code, which has lost its types. Run \`${BUILD_COMMAND}\`.`
    stop(
      'FST_SVC_NO_MANIFEST',
      `${posixRelative(project.dir, fileName)} in ${project.dir} ${sign}, and there is no manifest. ${fix}`,
    )
  }
}
