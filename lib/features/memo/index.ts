// `@use memo`: a read keeps its finished answer until a change, or until its time is up.

import { durationOf } from '../../conventions/duration.ts'
import { DeclarationError } from '../../errors.ts'
import { tagWords } from '../../manifest/tags.ts'
import { bindingsFrom, type Plan, type PlannedService } from '../../plan/plan.ts'
import type { Planner } from '../../plan/planner.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { findingsFor, interestsOf, openHub } from '../changes/index.ts'
import { methodDocOf } from '../changes/topics.ts'
import type { Terms } from './remember.ts'

const TAKEN = {
  request: 'the request',
  reply: 'the reply',
  provided: 'a Provided value',
  supplied: 'a value of a flow',
}

/** What the answer may depend on, and no key holds. */
function unkeyedInputOf({ input, additions }: Plan, { component }: PlannedService): string | undefined {
  const [taken] = Object.entries(TAKEN).filter(([from]) => input.bindings.some((binding) => binding.from === from))
  if (additions.some(({ loads }) => loads)) return 'it takes a loaded record'
  if (taken) return `it takes ${taken[1]}`
  return component.isScoped ? 'its class has an instance for each request' : undefined
}

/** What may make the answer one user's own. */
function personalInputOf({ input, additions, interceptors: [interceptor] }: Plan): string | undefined {
  if (bindingsFrom(input, 'user').length > 0) return 'it takes the user'
  if (additions.some(({ narrows }) => narrows)) return 'its list has a scope'
  return interceptor && `the interceptor ${interceptor.name} sees the user`
}

/** On a class or on every route, it passes by what is no read of data. */
function planTerms(plan: Plan, service: PlannedService, { findings, settings }: Planner): Terms | undefined {
  const { builtInUses, writes, output, operation } = plan
  const options = builtInUses.get('memo')
  if (!options) return undefined
  const { ttl = '1m', shared = false, ...others } = options
  const refuse = (fault: string): never => {
    throw DeclarationError.ofTag('use', `memo ${fault}`)
  }
  const [unknown] = Object.keys(others)
  if (unknown !== undefined) refuse(`takes ttl and shared, and no option named ${unknown}.`)
  if (typeof shared !== 'boolean') refuse(`takes shared with no value, or with true or false.`)
  if (writes || !output.value || output.binary) {
    if (tagWords(methodDocOf(plan, service.info), 'use').includes('memo'))
      refuse('keeps the data of a read, and no write, stream, file or page. Remove it.')
    return undefined
  }
  const unkeyed = unkeyedInputOf(plan, service)
  if (unkeyed) refuse(`can't tell when two calls have one answer, since ${unkeyed}. Remove it, or add @skip memo.`)
  const personal = personalInputOf(plan)
  if (shared && personal) refuse(`can't be shared, since ${personal}. Remove shared.`)
  if (!settings.auth && plan.interceptors.length > 0)
    findings.warn(
      `${operation.source} ${operation.id}: memo gives every caller the same answer, and skips the interceptors.`,
      'Without the option auth it knows no users. If an interceptor checks who calls, move that to auth.',
    )
  return { ttl: durationOf(ttl, '@use memo'), isShared: shared === true }
}

export const memo: BuiltIn = {
  name: 'memo',
  uses: { memo: ['ttl', 'shared'] },
  planServices(services, planner) {
    const findings = findingsFor(planner)
    const planned = new Map<Plan, Terms>()
    for (const service of services) {
      for (const plan of service.plans.filter(({ builtInUses }) => builtInUses.has('memo'))) {
        const { id, source } = plan.operation
        const terms = findings.attempt(id, source, () => planTerms(plan, service, { ...planner, findings }))
        if (terms) planned.set(plan, terms)
      }
    }
    if (planned.size === 0) return undefined
    return {
      additionTo: (plan) => (planned.get(plan)?.isShared === false ? { identifies: true } : undefined),
      async start(scope) {
        const [hub, { rememberer }] = await Promise.all([openHub(scope), import('./remember.ts')])
        const remember = rememberer(hub, planner)
        const interests = interestsOf(services, planner)
        return {
          additionTo(plan) {
            const terms = planned.get(plan)
            return terms && remember(plan, terms, hub.watch(interests.get(plan)?.topics ?? []))
          },
        }
      },
    }
  },
}
