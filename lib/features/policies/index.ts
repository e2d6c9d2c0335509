// `Authorized<T>` and policy classes: a record is loaded from its key, and no method touches it without a rule.

import type { ServiceClass } from '../../api/options.ts'
import { remedyFor, unknownMethods } from '../../discovery/load-classes.ts'
import { stopIfAny } from '../../errors.ts'
import { type Component, requestNeedsOf } from '../../injection/graph.ts'
import type { Need } from '../../manifest/constructors.ts'
import type { ErrorInfo, Manifest, MethodInfo, ServiceInfo } from '../../manifest/manifest.ts'
import { tagWords } from '../../manifest/tags.ts'
import { checkAccess } from '../../plan/checks/access.ts'
import { PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Planner } from '../../plan/planner.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import type { Settings } from '../../plan/settings.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { linksOfServices } from '../../schema/model/resolve/links.ts'
import { checkArguments, checkKeys, checkVerb, type Warn } from './gaps.ts'
import { type Checks, type Planned, planChecks, planPageRules, questionsIn } from './plan-checks.ts'
import { Policies, type Policy, RECORDS, refuse } from './policy.ts'
import { nameOf, type Question, Questions } from './questions.ts'
import { RecordFinder, recordsByMethod } from './records.ts'
import { checkBystander, checkPolicy } from './warnings.ts'

const policiesOf = memoize((manifest: Manifest) => new Policies(manifest))
const finders = new WeakMap<Settings, RecordFinder>()

const componentOf = ({ info }: Policy, { graph }: Planner): Component => graph.addClass(info.classId as number)

function ownNeedsOf({ method, sources }: Question): Need[] {
  return sources.flatMap((source, index): Need[] => {
    const { name = '', optional } = method.parameters[index] ?? {}
    const need = { name, at: method.doc.at, optional }
    if (source.from === 'provided') return [{ ...need, builtin: 'provided', word: source.word }]
    return source.from === 'user' ? [{ ...need, builtin: 'user' }] : []
  })
}

/** A record that is missing and one that is hidden get one answer, so a 404 of the policy's own is not sent. */
function errorsOf({ loads, rules, scope }: Checks): ErrorInfo[] {
  const ofLoads = questionsIn({ loads, rules: [] }).flatMap(({ method }) => method.errors ?? [])
  return [
    ...ofLoads.filter(({ status }) => status !== 404),
    ...questionsIn({ loads: [], rules, scope }).flatMap(({ method }) => method.errors ?? []),
  ]
}

function planPolicies(
  plan: Plan,
  service: ServiceInfo,
  planner: Planner,
): (Planned & { addition: Addition }) | undefined {
  const { operation, output } = plan
  const { manifest, settings, findings } = planner
  const method = service.methods.find(({ name }) => name === operation.method) as MethodInfo
  const records = recordsByMethod.get(method)
  if (!records) return undefined
  const rival = Object.keys(RECORDS.tags).find((name) => manifest.sources.featureTags?.[name])
  if (rival)
    refuse(`A feature has the tag @${rival}, which policies use in this service. Give the feature's another name.`)
  const questions = new Questions(plan, records, policiesOf(manifest), planner)
  const checks = planChecks(plan, [service.doc, method.doc], records, questions)
  const warn: Warn = (message, advice) => findings.warn(`${operation.source} ${operation.id}: ${message}`, advice)
  const stated = tagWords(method.doc, 'can')
  if (!stated.includes('none')) checkKeys(plan, records, checks, warn)
  if (stated.length === 0) checkVerb(plan, records, checks, warn)
  checkArguments(plan, records, checks, planner, warn)
  const forPages = output.offers.includes(PAGE) || output.view ? planPageRules(records, questions) : undefined
  const ofConstructors = (all: Question[]): Need[] =>
    all.flatMap(({ policy }) => requestNeedsOf(componentOf(policy, planner)))
  const asked = questionsIn(checks)
  checkAccess({ service, method }, operation, [...asked.flatMap(ownNeedsOf), ...ofConstructors(asked)], settings)
  const all = [...asked, ...(forPages ?? [])]
  const rules = [
    ...new Set([...checks.loads.map(({ show }) => show), ...questionsIn({ ...checks, loads: [] })].map(nameOf)),
  ]
  const addition: Addition = {
    identifies: all.length > 0,
    needs: [...all.flatMap(ownNeedsOf).filter(({ word }) => word !== undefined), ...ofConstructors(all)],
    rules,
    loads: checks.loads.length > 0,
    narrows: checks.scope !== undefined,
    components: asked.map(({ policy }) => componentOf(policy, planner)),
    errors: errorsOf(checks),
    statuses: [...(checks.rules.length > 0 ? [403] : []), ...(checks.loads.length > 0 ? [404] : [])],
    ...(rules.length > 0 && { columns: { rules: rules.join(', ') } }),
  }
  return { checks, forPages, addition }
}

export const policies: BuiltIn = {
  name: 'policies',
  records: RECORDS,
  prepare({ manifest, services, settings }) {
    if (!manifest.companions) return services
    const finder = new RecordFinder(policiesOf(manifest), services, settings)
    finders.set(settings, finder)
    return services.map((service) => (service.takesRecords ? finder.prepare(service) : service))
  },
  importsOf({ manifest }) {
    const failing = policiesOf(manifest).all.map(({ info }) => ({
      ...info,
      methods: info.methods.map((method): MethodInfo => ({ ...method, parameters: [], result: { kind: 'undefined' } })),
    }))
    return linksOfServices(failing, manifest.types).map(({ link }) => link)
  },
  planServices(services, planner) {
    const { manifest, settings, findings, modules } = planner
    const finder = finders.get(settings)
    if (!finder || !services.some(({ info }) => info.takesRecords)) return undefined
    const planned = new Map<Plan, Planned & { addition: Addition }>()
    for (const { info, plans } of services) {
      if (!info.takesRecords) checkBystander(info, finder, findings)
      for (const plan of plans) {
        const each = findings.attempt(plan.operation.id, plan.operation.source, () => planPolicies(plan, info, planner))
        if (each) planned.set(plan, each)
      }
    }
    const asked = [...planned.values()].flatMap(({ checks }) => questionsIn(checks))
    const used = new Set(
      [...asked, ...[...planned.values()].flatMap(({ forPages = [] }) => forPages)].map(({ policy }) => policy),
    )
    const methods = new Set(asked.map(({ method }) => method))
    for (const policy of policiesOf(manifest).all) checkPolicy(policy, methods, used.has(policy), findings)
    return {
      additionTo: (plan) => planned.get(plan)?.addition,
      async start(_, __, instances) {
        // A rule that the manifest has not seen would never be asked.
        const remedy = remedyFor(planner, planner.options)
        const classOf = ({ info }: Policy): ServiceClass => modules.valueAt(info.link) as ServiceClass
        stopIfAny(planner.isBuilt ? [...used].flatMap((each) => unknownMethods(each.info, classOf(each), remedy)) : [])
        const { enforcerOf } = await import('./enforce.ts')
        const enforce = enforcerOf((policy) => instances.finderOf(componentOf(policy, planner)), settings)
        return { additionTo: (plan) => (planned.has(plan) ? enforce(plan, planned.get(plan) as Planned) : undefined) }
      },
    }
  },
}
