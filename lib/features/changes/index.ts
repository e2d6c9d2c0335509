// A write changes its service and what is injected into it, and a read depends on the same.

import type { FastifyInstance } from 'fastify'
import { UnknownService } from '../../errors.ts'
import type { Doc, ServiceInfo } from '../../manifest/manifest.ts'
import { nearest, suggest } from '../../manifest/spelling.ts'
import { callable, objectOf } from '../../plan/checks/values.ts'
import { Findings } from '../../plan/findings.ts'
import type { Plan, PlannedService } from '../../plan/plan.ts'
import type { Planner } from '../../plan/planner.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { openRecords } from '../store/index.ts'
import type { Hub } from './hub.ts'
import { type Interest, injectedInterest, namesIn, ownTagsOf, statedInterest, topicsNamed } from './topics.ts'

const TAG_NAMES = ['live', 'changes', 'watches']

/** By the server, so that a write under one prefix reaches the readers under another. */
const hubs = new WeakMap<object, Hub>()

export async function openHub({ server }: FastifyInstance): Promise<Hub> {
  const { Hub } = await import('./hub.ts')
  const hub = hubs.get(server) ?? new Hub()
  hubs.set(server, hub)
  return hub
}

/** A command that was given no options goes by the tags, which may be the user's own and so are never at fault. */
export const readsTags = ({ options, assumesOptions }: Planner): boolean => Boolean(options.changes || assumesOptions)

export const findingsFor = ({ assumesOptions, findings }: Planner): Findings =>
  assumesOptions ? new Findings() : findings

const interestsByServices = memoize((_: PlannedService[]) => new Map<Plan, Interest>())

/** Worked out once for all the features that ask. */
export function interestsOf(services: PlannedService[], planner: Planner): Map<Plan, Interest> {
  const interests = interestsByServices(services)
  if (interests.size > 0) return interests
  const [names, findings] = [namesIn(planner), findingsFor(planner)]
  for (const service of services) {
    for (const plan of service.plans) {
      const { id, source } = plan.operation
      const stated = readsTags(planner) && findings.attempt(id, source, () => statedInterest(plan, service.info, names))
      interests.set(plan, stated || injectedInterest(plan, service))
    }
  }
  return interests
}

const docsOf = ({ doc, methods }: ServiceInfo): Doc[] => [doc, ...methods.map((method) => method.doc)]

function warnOfTags(service: ServiceInfo, { options, findings }: Planner): void {
  for (const doc of docsOf(service)) {
    const warn = (message: string): void => findings.warn(`${doc.at} ${service.name}: ${message}`)
    for (const { name, lenient } of doc.tags ?? []) {
      const meant = options.changes && !lenient && !TAG_NAMES.includes(name) && nearest(name, TAG_NAMES)
      if (meant) warn(`Did you mean @${meant} by @${name}?`)
    }
    const idle = !options.changes && ['changes', 'watches'].find((name) => ownTagsOf(doc, name).length > 0)
    if (idle) warn(`@${idle} has no effect on memo without the option changes.`)
  }
}

function announceByName(hub: Hub | undefined, name: string): void {
  if (!hub) throw new UnknownService(`Nothing listens for a change of ${name}. Set the option changes.`)
  if (!hub.names.has(name))
    throw new UnknownService(`No class or key of provide is named ${name}. ${suggest(String(name), [...hub.names])}`)
  hub.announcerOf(topicsNamed(name))([])
}

const settingsCheck = objectOf({ scope: callable })

export const changes: BuiltIn = {
  name: 'changes',
  options: { changes: (value, name) => (typeof value === 'boolean' ? [] : settingsCheck(value, name)) },
  checkOptions: ({ changes: isOn, features = [] }) =>
    TAG_NAMES.filter((name) => isOn && features.some(({ tags }) => tags?.[name])).map(
      (name) => `A feature can't have the tag @${name} beside the option changes. Choose another.`,
    ),
  membersOf: ({ server }) => ({ changed: (name) => announceByName(hubs.get(server), name) }),
  planServices(services, planner) {
    const { options, isCommand, assumesOptions } = planner
    const isOn =
      options.changes || services.some(({ plans }) => plans.some(({ builtInUses }) => builtInUses.has('memo')))
    // The client refreshes its queries by the topics, whatever the server does with them.
    if (!isOn && !isCommand && !options.generate?.client) return undefined
    if (isOn && !assumesOptions) for (const { info } of services) warnOfTags(info, planner)
    const interests = interestsOf(services, planner)
    return {
      additionTo: (plan) => ({ topics: interests.get(plan)?.topics }),
      async start(scope) {
        if (!isOn) return {}
        const [hub, { announcing }] = await Promise.all([openHub(scope), import('./announce.ts')])
        for (const name of namesIn(planner).keys()) hub.names.add(name)
        if (options.store && !hub.relays.has(options.store)) {
          const [records, { Relay }] = await Promise.all([openRecords(scope, planner), import('./relay.ts')])
          hub.relays.set(options.store, new Relay(records, scope, (change) => hub.hear(change)))
        }
        return {
          additionTo: (plan) =>
            plan.writes ? announcing(plan, interests.get(plan) as Interest, hub, options) : undefined,
        }
      },
    }
  },
}
