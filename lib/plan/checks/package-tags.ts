// A base class in a package may have tags that were written for another tool, and that the user can't correct.
import type { Doc, ServiceInfo, Tag } from '../../manifest/manifest.ts'
import type { Plan } from '../plan.ts'
import { planService } from '../plan-service.ts'
import { type Planner, resolversFor } from '../planner.ts'

function withoutTag(service: ServiceInfo, tag: Tag): ServiceInfo {
  const pruned = (doc: Doc): Doc => ({ ...doc, tags: doc.tags?.filter((each) => each !== tag) })
  const methods = service.methods.map((method) => ({ ...method, doc: pruned(method.doc) }))
  return { ...service, doc: pruned(service.doc), methods }
}

/** Plans a service, leaving out each of a package's tags that is at fault. Guards are never left out. */
export async function planDespitePackageTags(service: ServiceInfo, planner: Planner): Promise<Plan[] | undefined> {
  const { problems } = planner.findings
  const earlier = problems.length
  const plans = await planService(service, planner)
  const found = problems.slice(earlier)
  if (found.length === 0) return plans
  const docs = [service.doc, ...service.methods.map(({ doc }) => doc)]
  const candidates = docs.flatMap(({ at, tags = [] }) => tags.filter((tag) => tag.lenient).map((tag) => ({ at, tag })))
  const isThere = ({ at }: { at: string }): boolean => found.some((problem) => problem.at === at)
  const blamed = candidates.filter(({ tag }) => found.some((problem) => problem.tag === tag.name))
  const culprit = blamed.find(isThere) ?? blamed[0] ?? candidates.find(isThere)
  if (!culprit) return plans
  problems.length = earlier
  planner.resolvers = resolversFor(planner, planner.findings)
  planner.findings.warn(
    `${culprit.at}: a package's @${culprit.tag.name} ${culprit.tag.text} does not fit, and has no effect.`,
  )
  return planDespitePackageTags(withoutTag(service, culprit.tag), planner)
}
