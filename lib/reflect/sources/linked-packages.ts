// The user's other packages, as in a workspace. They are read where they lie, and a deployment installs them elsewhere.
import { readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { Warning } from '../../manifest/manifest.ts'
import { findUp, isSourceName, posixRelative, readText } from '../../manifest/sources.ts'
import { TAGS } from '../../manifest/tags.ts'
import type { Project } from '../project.ts'
import { moduleName } from '../symbols.ts'
import { HIDES_OR_GUARDS } from '../tags/decorators.ts'
import { parseComment } from '../tags/parse-tags.ts'

function nameIn(manifest: string): string | undefined {
  try {
    const { name } = JSON.parse(readText(manifest))
    return typeof name === 'string' ? name : undefined
  } catch {
    return undefined
  }
}

/** A `package.json` with no name, as in `dist/esm`, only says which kind of module is there. */
function packageAround(folder: string): { folder: string; name: string } | undefined {
  const manifest = findUp(folder, 'package.json')
  if (!manifest) return undefined
  const [home, name] = [dirname(manifest), nameIn(manifest)]
  if (name !== undefined) return { folder: home, name }
  return dirname(home) === home ? undefined : packageAround(dirname(home))
}

/** The packages that hold these files, by their folders, but for those that hold the services. */
function packagesOf(project: Project, files: string[]): Map<string, string> {
  const found = [...new Set(files.map((file) => dirname(file)))].flatMap((folder) => packageAround(folder) ?? [])
  const others = found.filter(({ folder }) => posixRelative(folder, project.dir).startsWith('..'))
  return new Map(others.map(({ folder, name }) => [folder, name]))
}

/** For `Sources.packages`. */
export function linkedPackagesOf(project: Project): Record<string, string> {
  const files = project.files.filter((file) => !project.isInstalled(file))
  return Object.fromEntries(
    [...packagesOf(project, files)].map(([folder, name]) => [moduleName(project, folder), name]),
  )
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name === 'node_modules' || entry.name.startsWith('.')) return []
    return entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name)
  })
}

const hasOurTags = (file: string, { featureTags }: Project): boolean =>
  (readText(file).match(/\/\*\*[\s\S]*?\*\//g) ?? []).some((comment) =>
    parseComment(comment).tags.some(
      ({ name }) => featureTags.includes(name) || (TAGS.get(name)?.text ?? 'prose') !== 'prose',
    ),
  )

/** Names each package whose declarations were read, and lack the tags or the decorators that its sources have. */
export function strippedPackageWarnings(project: Project): Warning[] {
  const read = [...project.declarationFiles]
  return [...packagesOf(project, read)].flatMap(([folder, name]) => {
    const files = filesIn(folder)
    const sources = files.filter(isSourceName)
    const built = dirname(read.find((file) => file.startsWith(`${folder}/`)) ?? folder)
    const keepsComments = files.some(
      (file) => /\.d\.[cm]?ts$/.test(file) && file.startsWith(built) && readText(file).includes('/**'),
    )
    const configs = files.filter((file) => dirname(file) === folder && /tsconfig.*\.json$/.test(file))
    const hasTypeScript = sources.some((file) => /\.[cm]?tsx?$/.test(file))
    const isStripped =
      !keepsComments &&
      (hasTypeScript ? sources.some((file) => hasOurTags(file, project)) : configs.some(project.removesComments))
    const decorated = sources.filter((file) => HIDES_OR_GUARDS.test(readText(file)))
    const unseen = decorated.map((file) => ({
      message: `${name}/${posixRelative(folder, file)} has a decorator that hides a field or guards a method. It is read from its declaration file, which has none, so the field is sent and the method is open.`,
      advice: 'Add @hidden or @roles in a comment, or let the "types" of the package name its sources.',
    }))
    const message = `The package ${name} was built without its comments, so its @roles, @hidden, @scope and other tags have no effect. Build it with removeComments: false, or let its "types" name its sources.`
    return isStripped ? [{ message }, ...unseen] : unseen
  })
}
