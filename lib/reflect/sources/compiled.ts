// Compiled JavaScript has lost its types, its `private` and perhaps its `@roles`, so it must never pass for a source.
import { existsSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import { isClassLikeDeclaration, isMethodDeclaration, type Node, type SourceFile } from 'typescript/ast'
import { stop } from '../errors.ts'
import { posixRelative } from '../manifest/sources.ts'
import { BUILD_COMMAND } from '../manifest/store.ts'
import { ancestorsOf } from './heritage.ts'
import type { Project } from './project.ts'
import { declarationsOf } from './symbols.ts'

const JAVASCRIPT = /\.[cm]?js$/
const SOURCE_MAP = /^\/\/[#@] sourceMappingURL=/m
const HELPERS =
  /\b(?:__decorate|__esDecorate|__awaiter|__classPrivateField[GS]et|__importDefault|__defProp|__publicField|__toCommonJS|_define_property|_ts_decorate)\b|defineProperty\(exports, ['"]__esModule/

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

/** A declaration file that was made from JavaScript says nothing that the JavaScript does not. */
function saysMore(declared: string, source: SourceFile, declaration: Node): boolean {
  const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0
  const tags = /@(?:roles|auth|use|ignore|internal|hidden|writeOnly|readOnly)\b/g
  if (count(declared, tags) > count(source.text, tags)) return true
  const closed = count(declared, /^\s*(?:private|protected|(?:export )?(?:declare )?abstract) /gm)
  if (closed > count(source.text, /@(?:private|protected|abstract)\b/g)) return true
  const types = [
    ...declared.matchAll(/^(?:export )?(?:declare )?(?:interface|type|enum) ([\w$]+)|^import (?:type )?\{(.*)\}/gm),
  ]
  const names = types.flatMap(([, name, imported]) => (name ?? imported ?? '').match(/[\w$]+/g) ?? [])
  if (names.some((name) => name !== 'type' && !source.text.includes(name))) return true
  // A result type that is written only there may leave out fields that the method's value has.
  const methods = isClassLikeDeclaration(declaration) ? declaration.members.filter(isMethodDeclaration) : []
  const inferred = methods.filter(({ type }) => !type).map(({ name }) => name.getText())
  const named = [...declared.matchAll(/^\s*([\w$]+)\(.*\): (?:Promise<)?(?!Promise<|Date\b)[A-Z]/gm)]
  return named.some(([, name = '']) => inferred.includes(name) && /^(?:export )?(?:interface|import) /m.test(declared))
}

function signOfCompiler(project: Project, declaration: Node): string | undefined {
  const source = declaration.getSourceFile()
  const { fileName, text } = source
  if (SOURCE_MAP.test(text) || existsSync(`${fileName}.map`)) return 'has a source map'
  if (HELPERS.test(text)) return "holds a compiler's helpers"
  const original = sourceOf(project, fileName)
  if (original) return `has its source in ${relative(project.dir, resolve(original))}`
  const declared = project.textOf(fileName.replace(/\.([cm]?)js$/, '.d.$1ts'))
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
