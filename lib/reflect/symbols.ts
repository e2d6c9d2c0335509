import { type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol } from 'typescript/sync'
import type { Link } from '../manifest/manifest.ts'
import { posixRelative } from '../manifest/sources.ts'
import { isPackageFile, isPlatformFile, type Project } from './project.ts'

export function declarationsOf(symbol: TsSymbol | undefined): Node[] {
  return symbol?.declarations.flatMap((handle) => handle.resolve() ?? []) ?? []
}

/** The file that declares a symbol, without fetching its syntax tree. */
export function fileOf(symbol: TsSymbol | undefined): string {
  return symbol?.declarations[0]?.path ?? ''
}

export function unaliased(project: Project, symbol: TsSymbol): TsSymbol {
  return symbol.flags & SymbolFlags.Alias ? project.checker.getAliasedSymbol(symbol) : symbol
}

const referents = new WeakMap<Node, TsSymbol | undefined>()

/** What a name refers to, through imports. */
export function symbolAt(project: Project, name: Node): TsSymbol | undefined {
  if (!referents.has(name)) {
    const symbol = project.checker.getSymbolAtLocation(name)
    referents.set(name, symbol && unaliased(project, symbol))
  }
  return referents.get(name)
}

export function hasModifier(node: Node, ...kinds: SyntaxKind[]): boolean {
  return node.getModifiers()?.some((modifier) => kinds.includes(modifier.kind)) ?? false
}

/** Public, and named by a plain string: the compiler prefixes `#x` and symbol keys. */
export function isPublic(symbol: TsSymbol, declarations: Node[]): boolean {
  if (/^(?:__[@#]|#)/.test(symbol.escapedName as string)) return false
  return !declarations.some((node) => hasModifier(node, SyntaxKind.PrivateKeyword, SyntaxKind.ProtectedKeyword))
}

/** Each name that a module exports, with what it stands for. */
export function exportsOf(project: Project, file: string): [string, TsSymbol][] {
  const module = project.checker.getSymbolOfSourceFile(file)
  const names = module ? project.checker.getExportsOfModule(module) : []
  const assigned = module?.getExports().get('export=' as TsSymbol['escapedName'])
  const found = names.map((symbol): [string, TsSymbol] => [symbol.name, unaliased(project, symbol)])
  return assigned ? [...found, ['default', unaliased(project, assigned)]] : found
}

export function moduleName(project: Project, file: string): string {
  const path = posixRelative(project.dir, file)
  return path.startsWith('../') ? path : `./${path}`
}

/** How a class or a schema can be imported at run time, if it can. */
export function linkTo(project: Project, symbol: TsSymbol): Link | undefined {
  const file = declarationsOf(symbol)[0]?.getSourceFile().fileName
  if (!file) return undefined
  if (isPlatformFile(file)) return { module: 'global', export: symbol.name }
  const name = exportsOf(project, file).find(([, exported]) => exported.id === symbol.id)?.[0]
  if (!isPackageFile(file) || !posixRelative(project.dir, file).includes('node_modules/')) {
    return name === undefined ? undefined : { module: moduleName(project, file), export: name }
  }
  const owner = /.*\/node_modules\/(?:@types\/)?((?:@[^/]+\/)?[^/]+)/.exec(file)?.[1] as string
  return { module: owner, export: name ?? symbol.name }
}
