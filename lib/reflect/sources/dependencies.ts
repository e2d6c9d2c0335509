import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Dependencies } from '../../manifest/cache.ts'
import type { Project } from '../project.ts'

function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))]
}

/** The files that no edit of the user's sources changes, and that bear on all of them. */
export function surroundingsOf(project: Project): string[] {
  const settings = ['tsconfig.json', 'jsconfig.json', 'package.json', 'node_modules/@types/node']
  return [
    ...project.files.filter(project.isInstalled),
    ...project.configFiles,
    ...foldersUpFrom(project.dir).flatMap((folder) => settings.map((name) => join(folder, name))),
    fileURLToPath(import.meta.url),
  ]
}

/** All on the disk that decided which files were read, and what they hold. */
export function dependenciesOf(project: Project): Dependencies {
  const [configFile] = project.configFiles
  const included = [...new Set(project.config?.fileNames.map((file) => dirname(file)))].flatMap(foldersUpFrom)
  const home = configFile === undefined ? undefined : dirname(configFile)
  return {
    paths: [
      ...surroundingsOf(project),
      ...[...new Set([...project.imports.values()].flat())].flatMap(({ lookups }) => lookups),
    ],
    // A new declaration takes effect without being imported.
    folders: home === undefined ? [] : [home, ...included.filter((folder) => folder.startsWith(home))],
  }
}
