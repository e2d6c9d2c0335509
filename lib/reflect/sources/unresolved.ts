// Says why a type can't be resolved, where the project's set-up shows a likely cause.

import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { findUp, readText } from '../../manifest/sources.ts'
import type { Project } from '../project.ts'

/** The package under `@types` that declares a global of this name. */
function typesPackageOf({ dir }: Project, name: string): string | undefined {
  const folder = findUp(dir, 'node_modules/@types')
  if (!folder || !/^\w+$/.test(name)) return undefined
  const declaration = new RegExp(`^\\s*(?:declare )?(?:interface|type|class|enum|namespace) ${name}\\b`, 'm')
  return readdirSync(folder).find(
    (each) => each !== 'node' && declaration.test(readText(join(folder, each, 'index.d.ts'))),
  )
}

export function adviceOnUnresolved(project: Project, name = ''): string {
  if ('pnp' in process.versions)
    return "The compiler can't read packages from Yarn's Plug'n'Play. Put `nodeLinker: node-modules` in .yarnrc.yml, and run `yarn`."
  const owner = typesPackageOf(project, name)
  if (owner)
    return `If it is the global of @types/${owner}, add "${owner}" to compilerOptions.types in tsconfig.json: TypeScript 7 takes no other globals.`
  const usual = 'Check its import, and that its package and types are installed.'
  return findUp(project.dir, 'node_modules/@types/node')
    ? usual
    : `${usual} Node's own types are missing: run \`npm install -D @types/node\`.`
}
