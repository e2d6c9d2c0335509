import type { Operation } from '../api/operation.ts'
import { keyWarnings } from '../conventions/keys.ts'
import { patternOf } from '../conventions/paths.ts'
import { layoutOf, type ServiceLayout } from '../conventions/service-layout.ts'
import { DeclarationError } from '../errors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import { hasTag, tagText } from '../manifest/tags.ts'
import type { Plan } from './plan.ts'
import { type ResolvedMethod, resolveMethod } from './plan-method.ts'
import { planOperation } from './plan-operation.ts'
import { type Planner, resolversFor } from './planner.ts'

function checkedLayoutOf(service: ServiceInfo, { findings, services, settings }: Planner): ServiceLayout {
  findings.adopt(service.doc)
  const scope = tagText(service.doc, 'scope') ?? 'request'
  if (scope !== 'request') throw DeclarationError.ofTag('scope', `can only be request, not "${scope}".`)
  const layout = layoutOf(service, services, settings)
  for (const warning of keyWarnings(service, layout)) findings.warn(`${service.doc.at} ${service.name}: ${warning}`)
  return layout
}

/** `remove…` and `update…` take POST for the sake of forms, unless another method of their class is made for that. */
function yieldingPost(operation: Operation, all: Operation[], { settings }: Planner): Operation {
  const { verbs, url } = operation
  if (verbs[0] === 'GET' || verbs.indexOf('POST') < 1) return operation
  // Routes that differ in their constraints may share a URL.
  const constraintsOf = ({ service, method }: Operation): unknown =>
    settings.routes[`${service}.${method}`]?.constraints
  const isRival = (other: Operation): boolean =>
    other.verbs[0] === 'POST' && patternOf(other.url) === patternOf(url) && !constraintsOf(other)
  const yields = !constraintsOf(operation) && all.some(isRival)
  return yields ? { ...operation, verbs: verbs.filter((verb) => verb !== 'POST') } : operation
}

/** A plan for each operation of a service. Undefined when `onDiscover` skips it. */
export async function planService(service: ServiceInfo, planner: Planner): Promise<Plan[] | undefined> {
  const { name, doc } = service
  const { findings } = planner
  const earlierProblems = findings.problems.length
  const layout = findings.attempt(name, doc.at, () => checkedLayoutOf(service, planner))
  const methods = new Map<string, ResolvedMethod>()
  for (const method of service.methods) {
    const resolved =
      layout &&
      findings.attempt(`${name}.${method.name}`, method.doc.at, () => resolveMethod(service, method, layout, planner))
    if (resolved) methods.set(method.name, resolved)
  }
  const operations = [...methods.values()].flatMap((method) => method.operations)
  if ((await planner.options.onDiscover?.({ name, source: doc.at }, operations)) === false) {
    // A skipped service's faults do not matter. Those of its types must be found again if another service has them.
    const dropped = findings.problems.splice(earlierProblems)
    if (dropped.length > 0) planner.resolvers = resolversFor(planner, findings)
    return undefined
  }

  const siblings: Plan[] = []
  for (const given of operations) {
    const isStated = hasTag(methods.get(given.method)?.method.doc, 'route')
    const operation = isStated ? given : yieldingPost(given, operations, planner)
    const plan = findings.attempt(operation.id, operation.source, () => {
      const method = methods.get(operation.method)
      if (method) return planOperation(method, operation, planner)
      const message = `onDiscover added an operation for ${operation.method}, which is not served.`
      throw new DeclarationError(message, 'FST_SVC_INVALID_ROUTE')
    })
    if (plan) siblings.push({ siblings, ...plan })
  }
  return siblings
}
