// What every command starts with: the folder of services, planned as the plugin would.

import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { ServicesOptions } from '../api/options.ts'
import { type Discovery, discover, readSources } from '../discovery/discover.ts'
import { undecidedAmong } from '../discovery/exposure.ts'
import { folderOf } from '../discovery/folders.ts'
import { Modules } from '../discovery/modules.ts'
import { selectServices } from '../discovery/select-services.ts'
import { codeOf, describeProblem, messageOf, type Problem, stopIfAny } from '../errors.ts'
import { featuresWith } from '../features/index.ts'
import type { Component } from '../injection/graph.ts'
import type { Manifest, ServiceInfo } from '../manifest/manifest.ts'
import { mayBeInternal, mixedKindsOf } from '../manifest/service-names.ts'
import { builtinOf } from '../manifest/shapes.ts'
import { hasTag } from '../manifest/tags.ts'
import type { Vocabulary } from '../manifest/vocabulary.ts'
import { checkOptions } from '../plan/checks/options.ts'
import type { Plan, PlannedService } from '../plan/plan.ts'
import { planAll } from '../plan/plan-services.ts'
import type { Registration } from '../plan/planner.ts'
import { resolveSettings } from '../plan/resolve-settings.ts'
import { vocabularyOf } from '../plan/seam/built-in.ts'
import type { Settings } from '../plan/settings.ts'
import { linksOfServices } from '../schema/model/resolve/links.ts'
import { isRecord } from '../schema/model/values.ts'
import { type Arguments, UsageError } from './command.ts'

type Mode = 'build' | 'check' | 'names' | 'types'

export interface LoadedProject {
  manifest: Manifest
  options: ServicesOptions
  settings: Settings
  services: PlannedService[]
  components: Component[]
  /** The services that the options choose, even those that `onDiscover` then skips. */
  selected: ServiceInfo[]
  modules: Modules
  plans: Plan[]
}

interface PlannedProject extends LoadedProject {
  problems: Problem[]
  /** They stop the server, unless it has options that the command was not given. */
  doubts: Problem[]
  warnings: string[]
}

export const DOUBT = 'That stops the server, unless it has provide, deps or create, which this command was not given.'

/** Options, schemas and classes may be in TypeScript. The project's own tsx loads them, if it has one. */
async function enableTypeScript(dir: string): Promise<void> {
  if (process.execArgv.some((flag) => flag.includes('tsx'))) return
  for (const from of [dir, process.cwd()]) {
    let loader: string
    try {
      loader = createRequire(join(from, 'x')).resolve('tsx')
    } catch {
      continue
    }
    await import(pathToFileURL(loader).href)
    return
  }
}

function importsModules({ services, companions = [], types }: Manifest): boolean {
  const all = [...services, ...companions]
  return linksOfServices(all, types).length > 0 || all.some(({ whenInjected }) => whenInjected)
}

async function importOptions(file: string): Promise<ServicesOptions> {
  if (!existsSync(file)) throw new UsageError(`The options file ${file} does not exist.`)
  const loaded = await import(pathToFileURL(resolve(file)).href).catch((error) => {
    const fix = codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION' ? ' Install tsx, or give the compiled file.' : ''
    throw new UsageError(`Can't load the options file ${file}: ${messageOf(error).replace(/\s*\n\s*/g, ' ')}${fix}`)
  })
  const options: unknown = loaded.default?.__esModule ? loaded.default.default : loaded.default
  if (isRecord(options)) return options
  throw new UsageError(`The default export of ${file} must be the plugin's options.`)
}

function statesAccess({ doc, methods }: ServiceInfo): boolean {
  const isTagged = [doc, ...methods.map((method) => method.doc)].some((each) => hasTag(each, 'roles', 'public', 'auth'))
  return isTagged || methods.some(({ parameters }) => parameters.some(({ type }) => builtinOf(type) === 'user'))
}

/** Without an options file, the sources show what the server must have set. */
function assumedOptions({ manifest }: Discovery): ServicesOptions {
  const { services, classes = [], companions = [] } = manifest
  const internal = mixedKindsOf(services) ? services.filter(mayBeInternal) : []
  const injected = undecidedAmong(services, manifest, {})
  if (internal.some((service) => !injected.has(service)))
    process.stderr.write('Taking the classes named *Service for internal ones. If they are served, pass --options.\n')
  const takesUser = classes.some(
    ({ isScoped, parameters }) => isScoped && parameters.some(({ builtin }) => builtin === 'user'),
  )
  return {
    ...(internal.length > 0 && { exclude: internal.map(({ name }) => new RegExp(`^${name.replaceAll('$', '\\$')}$`)) }),
    ...((takesUser || [...services, ...companions].some(statesAccess)) && { auth: { user: () => undefined } }),
  }
}

/** What to make of a fault that the server's own options may settle. */
function verdictOn(
  { code, option }: Problem,
  { assumesOptions, mayBeWiredByHand }: Registration,
  mode: Mode,
): 'stop' | 'warn' | 'pass' {
  // Names that only the options can define are checked when the server starts.
  if (assumesOptions && code === 'FST_SVC_MISSING_DEPENDENCY') return 'pass'
  if (assumesOptions && code === 'FST_SVC_UNKNOWN_NAME')
    return mode === 'types' && option === 'codecs' ? 'stop' : 'pass'
  return mayBeWiredByHand && option === 'provide' ? 'warn' : 'stop'
}

/**
 * Plans the routes as the plugin would, and constructs no service. `names` is enough to list routes. With `types` the wire
 * form must be exact, so an unknown codec is a fault. `build` and `check` read the sources even where there is a manifest.
 */
export async function planProject({ dir: place, options: file, out }: Arguments, mode: Mode): Promise<PlannedProject> {
  const dir = folderOf(place)
  const read = async (vocabulary: Vocabulary): Promise<Discovery> =>
    mode === 'build' || mode === 'check'
      ? { manifest: await readSources(dir, vocabulary, mode === 'build'), dir, isBuilt: false }
      : discover({ dir }, vocabulary)
  // Read before tsx is on, under which the compiler's many modules are slow to load.
  let discovery = await read(vocabularyOf(featuresWith()))
  if (file !== undefined || importsModules(discovery.manifest)) await enableTypeScript(dir)
  const stated = file === undefined ? undefined : await importOptions(file)
  checkOptions({ ...stated, dir }, featuresWith())
  const features = featuresWith(stated?.features)
  if (features.some(({ tags }) => tags)) discovery = await read(vocabularyOf(features))
  const options = stated ?? assumedOptions(discovery)
  const settings = await resolveSettings(options, features)
  const modules = new Modules(
    mode === 'build' && out !== undefined ? [dir, resolve(out)] : [dir],
    discovery.manifest.sources,
  )
  const mayBeWiredByHand = [options.provide, options.deps, options.create].every((each) => each === undefined)
  const selected = selectServices(discovery, options, mayBeWiredByHand)
  const prefix = (options.prefix ?? '').replace(/^(?=[^/])/, '/')
  const unknowns = { isCommand: true, assumesOptions: !stated, mayBeWiredByHand }
  const registration = { ...discovery, services: selected, modules, options, settings, prefix, ...unknowns }
  const { services, components, problems, warnings } = await planAll(registration, features)
  const found = (verdict: string): Problem[] =>
    problems.filter((each) => verdictOn(each, registration, mode) === verdict)
  const hinted = (problem: Problem): Problem => {
    const hint = `If the server's option ${problem.option} settles this, pass --options.`
    return stated || !problem.option ? problem : { ...problem, message: `${problem.message} ${hint}` }
  }
  const plans = services.flatMap((service) => service.plans)
  const findings = { problems: found('stop').map(hinted), doubts: found('warn'), warnings }
  return {
    manifest: discovery.manifest,
    options,
    settings,
    services,
    components,
    selected,
    modules,
    plans,
    ...findings,
  }
}

/** Prints the warnings, and stops at any fault. */
export async function loadProject(args: Arguments, mode: Mode): Promise<LoadedProject> {
  const { problems, doubts, warnings, ...project } = await planProject(args, mode)
  if (doubts.length > 0) process.stderr.write(`Warning: ${doubts.map(describeProblem).join('\n')}\n${DOUBT}\n`)
  stopIfAny(problems)
  for (const warning of warnings) process.stderr.write(`Warning: ${warning}\n`)
  return project
}
