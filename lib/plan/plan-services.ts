import type { ServicesOptions } from '../api/options.ts'
import { patternOf } from '../conventions/paths.ts'
import type { Modules } from '../discovery/modules.ts'
import { importModule } from '../discovery/on-demand.ts'
import type { Problem, Report } from '../errors.ts'
import { DeclarationError } from '../errors.ts'
import type { Manifest, ServiceInfo } from '../manifest/manifest.ts'
import { suggest } from '../manifest/spelling.ts'
import { BUILD_COMMAND } from '../manifest/store.ts'
import type { Environment } from '../schema/model/resolve/environment.ts'
import { linksOf } from '../schema/model/resolve/links.ts'
import { Resolver } from '../schema/model/resolve/resolver.ts'
import { adoptTypeBoxFormats } from '../schema/model/string-formats.ts'
import { fillNotes } from '../schema/read/examples.ts'
import { optionWarnings } from './checks/options.ts'
import { expandName } from './hooks-and-interceptors.ts'
import type { Plan } from './plan.ts'
import { type Planner, planService } from './plan-service.ts'
import type { Settings } from './settings.ts'

export interface PlannedService {
  info: ServiceInfo
  plans: Plan[]
}

interface Planning {
  services: PlannedService[]
  problems: Problem[]
  warnings: string[]
}

export interface Project {
  manifest: Manifest
  services: ServiceInfo[]
  modules: Modules
  options: ServicesOptions
  settings: Settings
  /** The host's prefix and ours together. */
  prefix: string
  /** A command was given no options, so what they lack is no fault. */
  assumesOptions?: boolean
}

async function importLinks({ manifest: { types }, services, modules, options }: Project): Promise<void> {
  const methods = services.flatMap((service) => service.methods)
  const links = [
    ...linksOf(
      methods.flatMap(({ parameters }) => parameters.map(({ type }) => type)),
      types,
      'input',
    ),
    ...linksOf(
      methods.map(({ result }) => result),
      types,
      'output',
    ),
  ]
  await modules.load(links.map(({ link }) => link))
  if (links.some(({ isSchema }) => isSchema) || options.codecs)
    adoptTypeBoxFormats(await importModule('@sinclair/typebox'))
}

function checkConflicts(plans: Plan[], report: Report): void {
  const taken = new Map<string, Plan>()
  for (const plan of plans) {
    const { id, source, verbs } = plan.operation
    for (const route of plan.urls.flatMap(({ url }) => verbs.map((verb) => `${verb} ${url}`))) {
      const rival = taken.get(patternOf(route))?.operation
      taken.set(patternOf(route), plan)
      if (!rival) continue
      const message = `${route} is also the route of ${rival.id} (${rival.source}). Rename one, or use @name or @route.`
      report({ code: 'FST_SVC_ROUTE_CONFLICT', at: source, subject: id, message })
      break
    }
  }
}

function checkRouteKeys({ services, settings }: Project, report: Report): void {
  const keys = Object.keys(settings.routes)
  const known =
    keys.length > 0
      ? services.flatMap(({ name, methods }) => [name, ...methods.map((method) => `${name}.${method.name}`)])
      : []
  for (const key of keys.filter((key) => !known.includes(key))) {
    report({
      code: 'FST_SVC_UNKNOWN_NAME',
      message: `routes names ${key}, which is not served. ${suggest(key, known)}`,
    })
  }
}

/** Decides everything about every route, and collects all that can't be honoured. It constructs no service. */
export async function planAll(project: Project): Promise<Planning> {
  const { manifest, modules, options, settings } = project
  await importLinks(project)
  const problems: Problem[] = []
  const warnings = new Set(optionWarnings(options))
  if (!manifest.sources.accounted) {
    warnings.add(
      `The manifest is from an earlier release, which overlooked some access tags and secrets. Run \`${BUILD_COMMAND}\` again.`,
    )
  }
  let blamed: string | undefined
  const env: Environment = {
    types: manifest.types,
    codecs: options.codecs ?? {},
    validators: Object.keys(settings.validators),
    exportsOf: (link) => modules.exportsOf(link),
    fillNotes,
    report: (problem) => planner.report(problem),
    warn: (message) => warnings.add(message),
  }
  const resolvers = (): Pick<Planner, 'input' | 'output'> => ({
    input: new Resolver(env, 'input'),
    output: new Resolver(env, 'output'),
  })
  const planner: Planner = {
    ...project,
    ...resolvers(),
    forgetTypes: () => void Object.assign(planner, resolvers()),
    report: (problem) => void problems.push(problem),
    warn: env.warn,
    attempt(subject, at, step) {
      const { report } = planner
      const outer = blamed
      blamed = subject
      planner.report = (problem) => report({ subject: blamed, ...problem })
      try {
        return step()
      } catch (error) {
        if (!(error instanceof DeclarationError)) throw error
        planner.report(error.problemAt(at))
        return undefined
      } finally {
        planner.report = report
        blamed = outer
      }
    },
  }
  for (const name of [
    ...Object.keys(settings.stacks),
    ...settings.use,
    ...((typeof options.docs === 'object' && options.docs.use) || []),
  ])
    planner.attempt('options', '', () => expandName(name, settings))
  // Each route would repeat a fault in these.
  if (problems.length > 0) return { services: [], problems, warnings: [] }
  checkRouteKeys(project, planner.report)
  const services: PlannedService[] = []
  for (const info of project.services) {
    const plans = await planService(info, planner)
    if (plans) services.push({ info, plans })
  }
  checkConflicts(
    services.flatMap(({ plans }) => plans),
    planner.report,
  )
  return { services, problems, warnings: [...warnings] }
}
