// Asks each feature what it adds to each operation.

import type { FastifyInstance } from 'fastify'
import type { FeatureTag } from '../../api/feature.ts'
import { DeclarationError, stop } from '../../errors.ts'
import type { Instances } from '../../injection/instances.ts'
import type { Started } from '../../injection/start.ts'
import type { Doc, ErrorInfo, ServiceInfo } from '../../manifest/manifest.ts'
import { tagTexts } from '../../manifest/tags.ts'
import { callable, hookSet, objectOf } from '../checks/values.ts'
import type { Findings } from '../findings.ts'
import { resolveErrors } from '../known-errors.ts'
import type { Plan, PlannedService } from '../plan.ts'
import type { Planner } from '../planner.ts'
import type { Addition } from './addition.ts'
import type { BuiltIn } from './built-in.ts'
import type { OwnRoute } from './own-route.ts'

/** Starts the features in their order, and gives the routes that they serve themselves. */
export type StartFeatures = (
  scope: FastifyInstance,
  services: Started<PlannedService>[],
  instances: Instances,
) => Promise<OwnRoute[]>

function valuesOf(name: string, { words }: FeatureTag, docs: Doc[]): string[] {
  const texts = docs.flatMap((doc) => tagTexts(doc, name))
  if (!words) return texts
  return texts.flatMap((text) => {
    const given = text.match(/[^\s,]+/g) ?? ['']
    const wrong = given.find((word) => !(words.length > 0 ? words : ['']).includes(word))
    if (wrong === undefined) return given
    const wanted = words.length > 0 ? words.join(' or ') : 'no text'
    throw DeclarationError.ofTag(name, `takes ${wanted}, not "${wrong}". Put any description before the tags.`)
  })
}

const checkAddition = objectOf({ around: callable, hooks: hookSet })

/** What a feature's `plan` adds to an operation. Its tags are checked, whether it asks for them or not. */
function planOperation(
  feature: BuiltIn,
  { operation }: Plan,
  service: ServiceInfo,
  findings: Findings,
): Addition | undefined {
  const docs = [service, ...service.methods.filter(({ name }) => name === operation.method)].map(({ doc }) => doc)
  const values = new Map(Object.entries(feature.tags ?? {}).map(([name, rule]) => [name, valuesOf(name, rule, docs)]))
  const blame = (fault: string): never => stop('FST_SVC_INVALID_OPTION', `The feature ${feature.name} ${fault}`)
  const addition = feature.plan?.(operation, {
    tag: (name) => [...(values.get(name) ?? blame(`asks for @${name}, which is not among its tags.`))],
    fail(message) {
      throw new DeclarationError(message)
    },
    warn: (message) => findings.warn(`${operation.source} ${operation.id}: ${message}`),
  })
  if (addition instanceof Promise) blame('has an async plan. Do what must wait in start.')
  const [fault] = addition ? checkAddition(addition, 'plan()') : []
  if (fault !== undefined) blame(`returned what can't be used: ${fault}`)
  // It may be an instance, whose methods a copy would lack.
  return addition
    ? { around: addition.around?.bind(addition), hooks: addition.hooks, mayAnswer: 'around' in addition }
    : undefined
}

function addErrors(plan: Plan, { methods }: ServiceInfo, added: ErrorInfo[], planner: Planner): void {
  const { id, source, method } = plan.operation
  const own = methods.find(({ name }) => name === method)?.errors ?? []
  plan.errors = planner.findings.attempt(id, source, () => resolveErrors({ errors: [...own, ...added] }, planner)) ?? []
}

export function planFeatures(features: BuiltIn[], services: PlannedService[], planner: Planner): StartFeatures {
  const { findings } = planner
  const checks: (() => void)[] = []
  const starts = features.map((feature): StartFeatures => {
    const planned = feature.planServices?.(services, planner)
    if (planned?.check) checks.push(planned.check)
    const additions = new Map<Plan, Addition>()
    for (const { info, plans } of planned || feature.plan || feature.tags ? services : []) {
      for (const plan of plans) {
        const given = findings.attempt(plan.operation.id, plan.operation.source, () =>
          planned ? planned.additionTo?.(plan) : planOperation(feature, plan, info, findings),
        )
        const addition = { ...given, feature: feature.name }
        plan.additions.push(addition)
        if (given?.errors?.length) addErrors(plan, info, given.errors, planner)
        if (given?.offer) plan.output.offers = [...plan.output.offers, given.offer]
        additions.set(plan, addition)
      }
    }
    return async (scope, started, instances) => {
      await feature.start?.(scope)
      const { additionTo, routes = [] } = (await planned?.start?.(scope, started, instances)) ?? {}
      for (const [plan, addition] of additions) Object.assign(addition, additionTo?.(plan))
      return routes
    }
  })
  for (const check of checks) check()
  return async (scope, started, instances) => {
    const routes: OwnRoute[] = []
    for (const start of starts) routes.push(...(await start(scope, started, instances)))
    return routes
  }
}
