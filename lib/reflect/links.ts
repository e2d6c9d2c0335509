// Finds out how a class or a schema can be imported at run time.
import {
  isExportDeclaration,
  isIdentifier,
  isImportDeclaration,
  isImportOrExportSpecifier,
  isModuleDeclaration,
  isQualifiedName,
  isSourceFile,
  isStringLiteral,
  type Node,
} from 'typescript/ast'
import { SymbolFlags, type Symbol as TsSymbol } from 'typescript/sync'
import type { Link } from '../manifest/link.ts'
import { posixRelative } from '../manifest/sources.ts'
import { memoize } from './memoize.ts'
import { isPackageFile, isPlatformFile, type Project } from './project.ts'
import { declarationsOf, exportsOf, fileOf, moduleName, nameOf, symbolAt, unaliased } from './symbols.ts'
import { nodesWithin } from './trace.ts'

/** The names of the namespaces around a declaration, the outermost first. `declare global` is one. */
function namespacesAround({ parent }: Node): string[] {
  if (!parent) return []
  const own = isModuleDeclaration(parent) && isIdentifier(parent.name) ? [parent.name.text] : []
  return [...namespacesAround(parent), ...own]
}

/** The members that lead from an export to the symbol. `names` are the symbol's and its namespaces'. */
function membersTo(project: Project, symbol: TsSymbol, from: TsSymbol, names: string[]): string[] | undefined {
  if (from.id === symbol.id) return []
  for (const [index, name] of from.flags & SymbolFlags.Module ? names.entries() : []) {
    const member = project.checker.getMemberInModuleExports(from, name)
    const rest = member && membersTo(project, symbol, unaliased(project, member), names.slice(index + 1))
    if (rest) return [name, ...rest]
  }
  return undefined
}

function linkAmong(
  project: Project,
  symbol: TsSymbol,
  module: string,
  exports: [string, TsSymbol][],
  names: string[],
): Link | undefined {
  const direct = exports.find(([, exported]) => exported.id === symbol.id)
  for (const [name, exported] of direct ? [direct] : exports) {
    const members = membersTo(project, symbol, exported, names)
    if (members) return withMembers({ module, export: name }, members)
  }
  return undefined
}

const isInPackage = (project: Project, file: string): boolean =>
  isPackageFile(file) && posixRelative(project.dir, file).includes('node_modules/')

/**
 * The package that declares a class may hold only types, or be a dependency of the one that the user has.
 * So the class is sought in the packages that the user's own files import.
 */
function linkAsImported(project: Project, symbol: TsSymbol, names: string[]): Link | undefined {
  const files = project.files.filter((file) => !project.isInstalled(file))
  const statements = files
    .filter((file) => names.some((name) => project.textOf(file).includes(name)))
    .flatMap((file) => [...(project.program.getSourceFile(file)?.statements ?? [])])
  for (const statement of statements) {
    const isImport = isImportDeclaration(statement) || isExportDeclaration(statement)
    const specifier = isImport ? statement.moduleSpecifier : undefined
    if (!specifier || !isStringLiteral(specifier) || /^[.#/]/.test(specifier.text)) continue
    const module = project.checker.getSymbolAtLocation(specifier)
    // A tsconfig's `paths` may give a package's file a name that Node does not know.
    const [packageName] = /^(?:@[^/]+\/)?[^/]+/.exec(specifier.text) ?? []
    if (!module || !isInPackage(project, fileOf(module)) || !fileOf(module).includes(`/${packageName}/`)) continue
    const imported = nodesWithin(statement)
      .filter(isImportOrExportSpecifier)
      .map((each) => each.propertyName?.text ?? nameOf(each))
    const exports = [...new Set([...names, ...imported, 'default'])].flatMap((name): [string, TsSymbol][] => {
      const member = project.checker.getMemberInModuleExports(module, name)
      return member ? [[name, unaliased(project, member)]] : []
    })
    const link = linkAmong(project, symbol, specifier.text, exports, names)
    if (link) return link
  }
  return undefined
}

function findLink(project: Project, symbol: TsSymbol): Link | undefined {
  const [declaration] = declarationsOf(symbol)
  if (!declaration) return undefined
  const file = declaration.getSourceFile().fileName
  const around = [...namespacesAround(declaration), symbol.name]
  const names = around.slice(around.lastIndexOf('global') + 1)
  const [outermost = symbol.name, ...members] = names
  const byName = (module: string): Link => withMembers({ module, export: outermost }, members)
  if (isPlatformFile(file) || around.includes('global')) return byName('global')
  const declared = (module: string): Link | undefined =>
    linkAmong(project, symbol, module, project.batch(exportsOf(project, file))[0], names)
  if (!isInPackage(project, file)) return declared(moduleName(project, file))
  const owner = /.*\/node_modules\/(?:@types\/)?((?:@[^/]+\/)?[^/]+)/.exec(file)?.[1] as string
  return linkAsImported(project, symbol, names) ?? declared(owner) ?? byName(owner)
}

export const linkTo = memoize(findLink)

/** A value as it is written after `typeof`: its export, and the members that follow, as in `schemas.user`. */
export function linkToName(project: Project, name: Node): Link | undefined {
  const names: Node[] = []
  for (let node: Node | undefined = name; node; node = isQualifiedName(node) ? node.left : undefined)
    names.unshift(node)
  const symbols = names.map((each) => symbolAt(project, each))
  // `import * as schemas` is no export itself.
  const first = symbols.findIndex((symbol) => !declarationsOf(symbol).some(isSourceFile))
  const symbol = symbols[first]
  const link = symbol && linkTo(project, symbol)
  const later = names.slice(first + 1).flatMap((each) => (isQualifiedName(each) ? each.right.getText() : []))
  return link && withMembers(link, later)
}

export function withMembers(link: Link, members: string[]): Link {
  return members.length > 0 ? { ...link, members: [...(link.members ?? []), ...members] } : link
}
