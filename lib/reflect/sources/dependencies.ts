import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Dependencies } from '../../manifest/cache.ts'
import type { Project } from '../project.ts'

// It may find more than there is, as in a comment. That costs only a few more paths to watch.
const IMPORT = /\b(?:from|import|require|module)\s*\(?\s*['"]([^'"\n]+)['"]/g

function importsOf(project: Project): { specifier: string; folder: string }[] {
  const imports = new Map<string, { specifier: string; folder: string }>()
  for (const file of project.files) {
    const folder = dirname(file)
    for (const [, specifier = ''] of project.textOf(file).matchAll(IMPORT)) {
      // A package's own files are replaced together.
      const isSettled = specifier.startsWith('node:') || (specifier.startsWith('.') && project.isInstalled(file))
      if (!isSettled) imports.set(`${folder}\n${specifier}`, { specifier, folder })
    }
  }
  return [...imports.values()]
}

function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))]
}

/** All on the disk that decided which files were read, and what they hold. */
export function dependenciesOf(project: Project): Dependencies {
  const [configFile] = project.configFiles
  const settings = ['tsconfig.json', 'jsconfig.json', 'package.json', 'node_modules/@types/node']
  const included = [...new Set(project.config?.fileNames.map((file) => dirname(file)))].flatMap(foldersUpFrom)
  const home = configFile === undefined ? undefined : dirname(configFile)
  return {
    paths: [
      ...project.files.filter(project.isInstalled),
      ...project.lookups(importsOf(project)),
      ...foldersUpFrom(project.dir).flatMap((folder) => settings.map((name) => join(folder, name))),
      fileURLToPath(import.meta.url),
    ],
    // A new declaration takes effect without being imported.
    folders: home === undefined ? [] : [home, ...included.filter((folder) => folder.startsWith(home))],
  }
}
