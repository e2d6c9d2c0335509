// What each write changes and each read depends on. A topic is the name of a class, or a key of `provide`.

import { DeclarationError } from '../../errors.ts'
import type { Component } from '../../injection/graph.ts'
import type { Doc, ServiceInfo } from '../../manifest/manifest.ts'
import { suggest } from '../../manifest/spelling.ts'
import type { Plan, PlannedService } from '../../plan/plan.ts'
import type { Planner } from '../../plan/planner.ts'
import { memoize } from '../../schema/model/memoize.ts'

export const ANY_TOPIC = '*'

/** What one operation has to do with. */
export interface Interest {
  topics: string[]
  /** It reaches, or hears, every scope. */
  isUnscoped: boolean
  /** A tag has said so, and not the constructors. */
  isStated: boolean
}

export const overlap = (some: string[], others: string[]): boolean =>
  some.includes(ANY_TOPIC) || others.includes(ANY_TOPIC) || some.some((topic) => others.includes(topic))

/** A package's tags were written for another tool. */
export const ownTagsOf = (doc: Doc | undefined, name: string): string[] =>
  doc?.tags?.flatMap((tag) => (tag.name === name && !tag.lenient ? tag.text : [])) ?? []

export const methodDocOf = ({ operation }: Plan, { methods }: ServiceInfo): Doc | undefined =>
  methods.find(({ name }) => name === operation.method)?.doc

/** The values from `provide` that a class takes, but for those that stand in for a class which could be injected. */
const valuesOf = (component: Component): string[] =>
  component.arguments.flatMap(({ parameter, supply }) =>
    'key' in supply && parameter.classId === undefined ? supply.key : [],
  )

/** A class and all beneath it, with the values that they take. */
const graphOf = memoize((root: Component): { classes: string[]; values: string[] } => {
  const reached = new Set([root])
  for (const each of reached) for (const { component } of each.arguments) if (component) reached.add(component)
  const swapped = [...reached].flatMap((each) =>
    each.arguments.flatMap(({ parameter: { classId, className }, supply }) =>
      supply.from === 'provide' && classId !== undefined ? (className ?? []) : [],
    ),
  )
  return {
    classes: [...[...reached].map(({ info }) => info.name), ...swapped],
    values: [...reached].flatMap(valuesOf),
  }
})

/**
 * Two stores on one database have nothing to do with each other, but a service that takes the database itself may touch
 * any table. So a value has a second topic, which every write above it changes and only such a service watches.
 */
const partOf = (value: string): string => `${value}.*`

export const topicsNamed = (name: string): string[] => [name, partOf(name)]

function injectedTopics(plan: Plan, service: Component): string[] {
  const roots = [service, ...plan.additions.flatMap(({ components = [] }) => components)]
  const values = roots.flatMap((root) => graphOf(root).values)
  return [
    ...roots.flatMap((root) => graphOf(root).classes),
    ...(plan.writes ? values.map(partOf) : values),
    ...roots.flatMap(valuesOf).flatMap(topicsNamed),
  ]
}

/** Every name that a tag or `changed` may give, and whether it is a value's. */
export function namesIn({ manifest, graph }: Planner): Map<string, { isValue: boolean }> {
  const classes = [...manifest.services, ...(manifest.classes ?? [])].map(({ name }) => name)
  return new Map<string, { isValue: boolean }>([
    ...classes.map((name) => [name, { isValue: false }] as const),
    ...graph.components.flatMap(valuesOf).map((name) => [name, { isValue: true }] as const),
  ])
}

export const injectedInterest = (plan: Plan, { info, component }: PlannedService): Interest => ({
  topics: [...new Set([info.name, ...injectedTopics(plan, component)])],
  isUnscoped: false,
  isStated: false,
})

/** What `@changes` or `@watches` says, if either is there. */
export function statedInterest(plan: Plan, info: ServiceInfo, names: ReturnType<typeof namesIn>): Interest | undefined {
  const [tag, other] = plan.writes ? ['changes', 'watches'] : ['watches', 'changes']
  const doc = methodDocOf(plan, info)
  if (ownTagsOf(doc, other).length > 0)
    throw DeclarationError.ofTag(other, `has no effect on a ${plan.writes ? 'write' : 'read'}. Did you mean @${tag}?`)
  const texts = [...ownTagsOf(info.doc, tag), ...ownTagsOf(doc, tag)]
  if (texts.length === 0) return undefined
  if (texts.includes('')) throw DeclarationError.ofTag(tag, 'needs the name of a class, or all.')
  const words: string[] = texts.join().match(/[^\s,]+/g) ?? []
  const named = words.filter((word) => word !== 'all')
  const unknown = named.find((name) => !names.has(name))
  if (unknown !== undefined) {
    const fault = `names ${unknown}, which is no service, injected class or key of provide. ${suggest(unknown, [...names.keys()])}`
    throw DeclarationError.ofTag(tag, fault, 'FST_SVC_UNKNOWN_NAME', 'provide')
  }
  const topics = named.flatMap((name) => (names.get(name)?.isValue ? topicsNamed(name) : name))
  return {
    topics: named.length > 0 ? [...new Set([info.name, ...topics])] : [ANY_TOPIC],
    isUnscoped: words.includes('all'),
    isStated: true,
  }
}
