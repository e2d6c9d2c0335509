import { join } from 'node:path'
import { SymbolFlags, type Symbol as TsSymbol } from 'typescript/sync'
import { type Problem, stopIfAny } from '../errors.ts'
import type { Recorded, Reflection } from '../manifest/cache.ts'
import type { Link } from '../manifest/link.ts'
import { MANIFEST_VERSION, type Manifest, type ServiceInfo } from '../manifest/manifest.ts'
import { hashFile, listSources, posixRelative, type Sources } from '../manifest/sources.ts'
import type { Vocabulary } from '../manifest/vocabulary.ts'
import { errorClassesOf } from './errors/error-classes.ts'
import { Reuse } from './incremental/reuse.ts'
import { ClassReader } from './injection/class-reader.ts'
import { openProject, type Project } from './project.ts'
import { RecordReader } from './records.ts'
import {
  isService,
  type Members,
  membersOf,
  type NamedClass,
  namedClassOf,
  type Readers,
  readService,
} from './services.ts'
import { refuseCompiled } from './sources/compiled.ts'
import { dependenciesOf } from './sources/dependencies.ts'
import { linkedPackagesOf, strippedPackageWarnings } from './sources/linked-packages.ts'
import { declarationsOf, exportsOf, moduleName } from './symbols.ts'
import type { TypeReader } from './types/reader.ts'
import { ShapeReader } from './types/shapes.ts'

/** TypeScript 7 objects to `import … assert`, and reads it all the same. */
const IMPORT_ASSERTION = 2880

function checkSyntax(project: Project, files: string[]): void {
  const faults = project.program.getSyntacticDiagnostics(files).filter(({ code }) => code !== IMPORT_ASSERTION)
  const problems = faults.map(({ fileName, pos, text }): Problem => {
    const source = fileName && project.program.getSourceFile(fileName)
    return { code: 'FST_SVC_SYNTAX', message: text, at: source && project.at(source, pos) }
  })
  stopIfAny(problems)
}

/** `export const X = class {}` and `module.exports = { X }` export a class under another symbol. */
function classOf(project: Project, symbol: TsSymbol): TsSymbol | undefined {
  if (symbol.flags & SymbolFlags.Class) return symbol
  if (!(symbol.flags & (SymbolFlags.Variable | SymbolFlags.Property))) return undefined
  const type = project.checker.getTypeOfSymbol(symbol)
  const named = type.getSymbol()
  return named && named.flags & SymbolFlags.Class && type.getProperty('prototype') ? named : undefined
}

function exportedClasses(project: Project, files: string[]): Map<TsSymbol, Link> {
  const classes = new Map<TsSymbol, Link>()
  const exports = project.batch(...files.map((file) => exportsOf(project, file)))
  for (const [index, file] of files.entries()) {
    for (const [name, exported] of exports[index] ?? []) {
      const symbol = classOf(project, exported)
      if (!symbol || classes.has(symbol)) continue
      // A class that an index file re-exports is imported from its own module.
      const home = declarationsOf(symbol)[0]?.getSourceFile().fileName ?? file
      const isHome = (other: string): boolean => posixRelative(other, home) === ''
      if (isHome(file) || !files.some(isHome)) classes.set(symbol, { module: moduleName(project, file), export: name })
    }
  }
  return classes
}

/** A class that is kept from an earlier reading, with the ids that it and its types have in this one. */
function renumbered(
  { classes, records }: Readers,
  named: NamedClass,
  members: Members | undefined,
  kept: ServiceInfo,
): ServiceInfo {
  const callables = new Map([...(members ?? [])].map(([{ name }, callable]) => [name, callable]))
  const methods = kept.methods.map((method) => {
    const callable = callables.get(method.name)
    return records && callable ? records.withTypeIds(method, callable) : method
  })
  return { ...kept, methods, classId: classes.read(named.symbol, named.link) }
}

type Classes = Pick<Manifest, 'services' | 'classes' | 'companions' | 'assignable'> & Pick<Sources, 'otherClasses'>

function readClasses(reader: TypeReader, records: RecordReader | undefined, reuse: Reuse, files: string[]): Classes {
  const { project } = reader
  const exported = exportedClasses(project, files)
  const readers = { reader, classes: new ClassReader(project, exported), records }
  const readAll = (all: NamedClass[], areCompanions: boolean): ServiceInfo[] => {
    const kept = all.map(({ link }) => reuse.keep(link))
    const asked = all.filter((_, index) => !kept[index] || kept[index].takesRecords || areCompanions)
    const answers = project.batch(...asked.map(({ symbol }) => membersOf(project, symbol)))
    const members = new Map(asked.map((each, index) => [each, answers[index] as Members]))
    return all.map((each, index) => {
      const earlier = kept[index]
      if (earlier) return renumbered(readers, each, members.get(each), earlier)
      const info = reuse.read(each.link, () => readService(readers, each, members.get(each) as Members, areCompanions))
      refuseCompiled(project, declarationsOf(each.symbol))
      return info
    })
  }
  const named = [...exported].flatMap(([symbol, link]) => namedClassOf(symbol, link) ?? [])
  const served = named.filter((each) => isService(project, each))
  const services = readAll(served, false)
  const otherClasses = [...exported.keys()]
    .filter((symbol) => !served.some((each) => each.symbol === symbol))
    .map(({ name }) => name)
  const read = { services, classes: readers.classes.classes, otherClasses }
  if (!records || !services.some(({ takesRecords }) => takesRecords)) return read
  const companions = readAll(
    named.filter(({ name }) => name.endsWith(records.vocabulary.suffix)),
    true,
  )
  return { ...read, companions, assignable: records.assignablePairs(services, companions) }
}

/** Reads a folder of sources with the compiler. It runs none of them, and keeps what it can of an `earlier` reading. */
export function reflect(dir: string, vocabulary: Vocabulary, earlier?: Recorded): Reflection {
  const roots = listSources(dir)
  const project = openProject(dir, roots, vocabulary)
  try {
    const rootFiles = roots.map((root) => join(dir, root))
    const own = [
      ...new Set([...rootFiles, ...project.files.filter((file) => !project.isInstalled(file)), ...project.configFiles]),
    ]
    const hash = (file: string): [string, string] => [posixRelative(dir, file), hashFile(file) ?? '']
    // Hashed first, so that an edit made while the types are read shows as a change.
    const hashes = own.map(hash)
    if (rootFiles.length > 0) checkSyntax(project, rootFiles)
    const reader = new ShapeReader(project)
    const records = RecordReader.for(project)
    const reuse = new Reuse(records?.tagged ?? project, reader.catalogue, roots, earlier)
    const { otherClasses, ...classes } = readClasses(reader, records, reuse, rootFiles)
    const trail = reuse.finish()
    if (!trail) return reflect(dir, vocabulary)
    const errorClasses = errorClassesOf(project)
    hashes.push(...[...project.packageFiles].map(hash))
    const packages = linkedPackagesOf(project)
    const warnings = strippedPackageWarnings(project)
    const { allowImportingTsExtensions, rewriteRelativeImportExtensions } = project.config?.options ?? {}
    const sources: Sources = {
      dir: '.',
      roots,
      hashes: Object.fromEntries(hashes.sort()),
      otherClasses,
      accounted: true,
      ...(project.featureTags.length > 0 && { featureTags: vocabulary.tags }),
      ...(Object.keys(packages).length > 0 && { packages }),
      ...((allowImportingTsExtensions || rewriteRelativeImportExtensions) && { importsTsNames: true }),
    }
    return {
      manifest: {
        version: MANIFEST_VERSION,
        ...classes,
        types: reader.catalogue.types,
        sources,
        ...(errorClasses.length > 0 && { errorClasses }),
        ...(warnings.length > 0 && { warnings }),
      },
      trail,
      dependencies: dependenciesOf(project),
    }
  } finally {
    project.close()
  }
}
