// `@live`: a read that is asked for as an event stream is run again after each change.

import { DeclarationError } from '../../errors.ts'
import type { ServiceInfo } from '../../manifest/manifest.ts'
import type { Findings } from '../../plan/findings.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { findingsFor, interestsOf, openHub, readsTags } from '../changes/index.ts'
import { type Interest, methodDocOf, overlap, ownTagsOf } from '../changes/topics.ts'
import { isLiveRun, LIVE_OFFER } from './request.ts'

const LIVE: Addition = { offer: LIVE_OFFER, followedBy: 'live', statuses: [429, 503], columns: { live: 'yes' } }

function obstacleOf({ writes, output, operation }: Plan): string | undefined {
  if (writes || !operation.verbs.includes('GET')) return 'it is no read by GET'
  if (output.item) return 'it streams already'
  return !output.value || output.binary || output.view || output.jsvar ? 'its result is not only data' : undefined
}

/** On a class, the tag passes by what can't be live. */
function isLive(plan: Plan, service: ServiceInfo): boolean {
  const own = ownTagsOf(methodDocOf(plan, service), 'live')
  const all = [...own, ...ownTagsOf(service.doc, 'live')]
  if (all.some(Boolean)) throw DeclarationError.ofTag('live', 'takes no text. Put the description before the tags.')
  const obstacle = obstacleOf(plan)
  if (obstacle && own.length > 0)
    throw DeclarationError.ofTag('live', `can't be honoured, since ${obstacle}. Remove it.`)
  return all.length > 0 && !obstacle
}

function warnOfSilence(reads: Plan[], interests: Map<Plan, Interest>, findings: Findings): void {
  const changed = [...new Set([...interests].flatMap(([{ writes }, { topics }]) => (writes ? topics : [])))]
  for (const plan of reads) {
    const { topics, isStated } = interests.get(plan) as Interest
    if (isStated || overlap(topics, changed)) continue
    findings.warn(
      `${plan.operation.source} ${plan.operation.id}: it is live, and no write changes what it depends on.`,
      'Say with @watches what does, or what app.services.changed is told.',
    )
  }
}

export const live: BuiltIn = {
  name: 'live',
  membersOf: () => ({ isLiveRun }),
  planServices(services, planner) {
    if (!readsTags(planner)) return undefined
    const findings = findingsFor(planner)
    const reads = services.flatMap(({ info, plans }) =>
      plans.filter((plan) => findings.attempt(plan.operation.id, plan.operation.source, () => isLive(plan, info))),
    )
    if (reads.length === 0) return undefined
    return {
      additionTo: (plan) => (reads.includes(plan) ? LIVE : undefined),
      check: () => warnOfSilence(reads, interestsOf(services, planner), findings),
      async start(scope) {
        const [hub, { LiveReads }] = await Promise.all([openHub(scope), import('./live-reads.ts')])
        const interests = interestsOf(services, planner)
        const running = new LiveReads(scope, hub, planner)
        return {
          additionTo: (plan) =>
            reads.includes(plan) ? running.additionFor(interests.get(plan) as Interest) : undefined,
        }
      },
    }
  },
}
