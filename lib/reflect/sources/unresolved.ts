// Says why a type can't be resolved, where the project's set-up shows a likely cause.

import { readdirSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { join } from 'node:path'
import { isExportDeclaration, isImportDeclaration } from 'typescript/ast'
import { findUp, readText } from '../../manifest/sources.ts'
import { type Project, perProject } from '../project.ts'

const MOST_FILES = 20
const MOST_NAMED = 3

/** The package under `@types` that declares a global of this name. */
function typesPackageOf({ dir }: Project, name: string): string | undefined {
  const folder = findUp(dir, 'node_modules/@types')
  if (!folder || !/^\w+$/.test(name)) return undefined
  const declaration = new RegExp(`^\\s*(?:declare )?(?:interface|type|class|enum|namespace) ${name}\\b`, 'm')
  return readdirSync(folder).find(
    (each) => each !== 'node' && declaration.test(readText(join(folder, each, 'index.d.ts'))),
  )
}

/** The import at fault may be far from where the type is used, as in a file of re-exports. */
const lostImportsOf = perProject((project): string => {
  const own = project.files.filter((file) => !project.isInstalled(file))
  const faults = own.filter((file) =>
    project.imports.get(file)?.some((each) => !each.file && !isBuiltin(each.specifier)),
  )
  const places = faults.slice(0, MOST_FILES).flatMap((file) => {
    const source = project.program.getSourceFile(file)
    const written = [...(source?.statements ?? [])].flatMap((node) =>
      (isImportDeclaration(node) || isExportDeclaration(node)) && node.moduleSpecifier ? node.moduleSpecifier : [],
    )
    return written
      .filter((node) => !project.checker.getSymbolAtLocation(node))
      .map((node) => `${node.getText()} at ${project.at(node)}`)
  })
  return places.length > 0 ? ` These imports lead nowhere: ${places.slice(0, MOST_NAMED).join(', ')}.` : ''
})

export function adviceOnUnresolved(project: Project, name = ''): string {
  if ('pnp' in process.versions)
    return "The compiler can't read packages from Yarn's Plug'n'Play. Put `nodeLinker: node-modules` in .yarnrc.yml, and run `yarn`."
  const owner = typesPackageOf(project, name)
  if (owner)
    return `If it is the global of @types/${owner}, add "${owner}" to compilerOptions.types in tsconfig.json: TypeScript 7 takes no other globals.`
  const usual = `Check its import, and that its package and types are installed.${lostImportsOf(project)}`
  return findUp(project.dir, 'node_modules/@types/node')
    ? usual
    : `${usual} Node's own types are missing: run \`npm install -D @types/node\`.`
}
