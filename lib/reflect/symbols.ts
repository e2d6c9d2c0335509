// Questions about symbols, asked in as few round trips to the compiler as can be.
import { isTypeReferenceNode, type Node, SyntaxKind } from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol } from 'typescript/sync'
import { posixRelative } from '../manifest/sources.ts'
import { memoize } from './memoize.ts'
import { type Asking, isPackageFile, type Project } from './project.ts'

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

/** The type names in the statement around a node, outside function bodies. They are likely to be asked for next. */
function neighbours(node: Node): Node[] {
  let statement = node
  while (statement.parent && statement.parent.kind !== SyntaxKind.SourceFile) statement = statement.parent
  const names: Node[] = []
  const visit = (child: Node): undefined => {
    if (isTypeReferenceNode(child)) names.push(child.typeName)
    return child.kind === SyntaxKind.Block ? undefined : child.forEachChild(visit)
  }
  if (isTypeReferenceNode(node.parent) && !isPackageFile(node.getSourceFile().fileName)) visit(statement)
  return names
}

const targetOf = memoize(unaliased)

/** What a name refers to, through imports. */
export function symbolAt(project: Project, name: Node): TsSymbol | undefined {
  if (!referents.has(name)) lookUpAll(project, [name, ...neighbours(name)])
  const symbol = referents.get(name)
  return symbol && targetOf(project, symbol)
}

/** Asks for many names in one round trip, so that `symbolAt` has them. */
export function lookUpAll(project: Project, names: Node[]): void {
  const unknown = names.filter((name) => !referents.has(name))
  const symbols = unknown.length > 0 ? project.checker.getSymbolAtLocation(unknown) : []
  for (const [index, name] of unknown.entries()) referents.set(name, symbols[index])
}

export function nameOf(node: Node): string {
  return (node as { name?: { text?: string } }).name?.text ?? ''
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
export function* exportsOf(project: Project, file: string): Asking<[string, TsSymbol][]> {
  const module = yield* project.checker.getSymbolOfSourceFile.gen(file)
  if (!module) return []
  const names = yield* project.checker.getExportsOfModule.gen(module)
  const assigned = (yield* module.getExports.gen()).get('export=' as TsSymbol['escapedName'])
  const found = names.map((symbol): [string, TsSymbol] => [symbol.name, unaliased(project, symbol)])
  return assigned ? [...found, ['default', unaliased(project, assigned)]] : found
}

export function moduleName(project: Project, file: string): string {
  const path = posixRelative(project.dir, file)
  return path.startsWith('../') ? path : `./${path}`
}
