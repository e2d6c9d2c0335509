import { patternOf } from '../conventions/paths.ts'
import { type Problem, stopIfAny } from '../errors.ts'
import { type Component, Graph } from '../injection/graph.ts'
import { suggest } from '../manifest/spelling.ts'
import { BUILD_COMMAND } from '../manifest/store.ts'
import { checkGraph } from './checks/graph.ts'
import { optionWarnings } from './checks/options.ts'
import { planDespitePackageTags } from './checks/package-tags.ts'
import { Findings } from './findings.ts'
import { checkNames } from './hooks-and-interceptors.ts'
import { importLinks } from './import-links.ts'
import type { Plan, PlannedService } from './plan.ts'
import { type Planner, type Registration, resolversFor } from './planner.ts'
import { constraintsOf } from './routing/calls.ts'
import type { BuiltIn } from './seam/built-in.ts'
import { planFeatures, type StartFeatures } from './seam/plan-features.ts'

interface Planning {
  services: PlannedService[]
  /** The classes to make, each after those that it is given. */
  components: Component[]
  problems: Problem[]
  warnings: string[]
  startFeatures: StartFeatures
}

/** Routes that differ in Fastify's `constraints`, such as a version or a host, may share a URL. */
function constraintsKeyOf(plan: Plan): string {
  return Object.entries(constraintsOf(plan))
    .map(([name, value]) => ` ${name}=${value}`)
    .sort()
    .join('')
}

function checkConflicts(plans: Plan[], findings: Findings): void {
  const taken = new Map<string, Plan>()
  for (const plan of plans) {
    const { id, source, verbs } = plan.operation
    for (const route of plan.urls.flatMap(({ url }) => verbs.map((verb) => `${verb} ${url}`))) {
      const key = patternOf(route) + constraintsKeyOf(plan)
      const rival = taken.get(key)?.operation
      taken.set(key, plan)
      if (!rival) continue
      const message = `${route} is also the route of ${rival.id} (${rival.source}). Rename one, or use @name or @route.`
      findings.report({ code: 'FST_SVC_ROUTE_CONFLICT', at: source, subject: id, message })
      break
    }
  }
}

function checkRouteKeys({ services, settings }: Registration, findings: Findings): void {
  const known = services.flatMap(({ name, methods }) => [name, ...methods.map((method) => `${name}.${method.name}`)])
  for (const key of Object.keys(settings.routes).filter((key) => !known.includes(key))) {
    const message = `routes names ${key}, which is not served. ${suggest(key, known)}`
    findings.report({ code: 'FST_SVC_UNKNOWN_NAME', message })
  }
}

/** Decides everything about every route, and collects all that can't be honoured. It constructs no service. */
export async function planAll(given: Registration, features: BuiltIn[]): Promise<Planning> {
  const registration = { ...given }
  for (const { prepare } of features) if (prepare) registration.services = prepare(registration)
  const { manifest, options, settings } = registration
  await importLinks(registration, features)
  const findings = new Findings()
  const graph = new Graph(manifest, registration.services, options)
  const planner: Planner = { ...registration, findings, graph, resolvers: resolversFor(registration, findings) }
  checkNames([...Object.keys(settings.stacks), ...settings.use], planner)
  if (typeof options.docs === 'object') checkNames(options.docs.use, planner)
  // Each route would repeat a fault in these.
  stopIfAny(findings.problems)

  for (const warning of optionWarnings(settings.auth)) findings.warn(warning)
  if (!manifest.sources.accounted) {
    findings.warn(
      `The manifest is from an earlier release, which overlooked some access tags, secrets and schemas. Run \`${BUILD_COMMAND}\` again.`,
    )
  }
  for (const name of Object.keys(manifest.sources.featureTags ?? {}))
    if (!registration.assumesOptions && !features.some(({ tags }) => tags?.[name]))
      findings.warn(
        `The manifest was built with a feature that has @${name}. The server lacks it, so that tag does nothing.`,
      )
  findings.adopt({ at: '', warnings: manifest.warnings })
  checkRouteKeys(registration, findings)
  const services: PlannedService[] = []
  for (const info of registration.services) {
    const plans = await planDespitePackageTags(info, planner)
    if (plans) services.push({ info, plans, component: graph.addService(info) })
  }
  checkConflicts(
    services.flatMap((service) => service.plans),
    findings,
  )
  const startFeatures = planFeatures(features, services, planner)
  checkGraph(services, planner)
  return {
    services,
    components: graph.components,
    problems: findings.problems,
    warnings: findings.warnings,
    startFeatures,
  }
}
