// `@flow start address pay`. Other tools have a tag of this name, so it counts only on a class that takes a `Flow`.

import { durationOf } from '../../conventions/duration.ts'
import { parametersOf } from '../../conventions/paths.ts'
import { DeclarationError } from '../../errors.ts'
import type { MethodInfo, ServiceInfo, Shape } from '../../manifest/manifest.ts'
import { alternatives, builtinOf, shapesWithin } from '../../manifest/shapes.ts'
import { nearest, suggest } from '../../manifest/spelling.ts'
import { tagTexts, tagWords } from '../../manifest/tags.ts'
import type { Binding, Plan, PlannedService } from '../../plan/plan.ts'
import type { Planner } from '../../plan/planner.ts'
import { formPageOf } from '../../plan/routing/forms.ts'
import type { Constructor } from '../../schema/model/resolve/class-models.ts'
import { linkedValue, nameOfLink } from '../../schema/model/resolve/environment.ts'

/** A class that a flow's state may hold instances of. */
export interface StateClass {
  /** The same in every process, whatever a bundler has renamed. */
  id: string
  Class: Constructor
  hasFrom: boolean
  /** It has `#private` members, so only its `toJSON` can show what it holds. */
  isOpaque: boolean
}

/** What a `@flow` says. */
export interface FlowPlan {
  /** The names of the methods, in their order. */
  steps: string[]
  /** In milliseconds, from the last step. */
  ttl: number
  classes: StateClass[]
  /** The class of the state itself, if it needs no arguments. */
  Initial: Constructor | undefined
  /** The parameters in the start of the URL that all steps share. */
  pathNames: string[]
  /** Its operations: a write is a step, and a read may show the form of one. Each has that step's position. */
  positions: Map<Plan, number | undefined>
}

export const flowBindingsOf = ({ input }: Plan): Binding[] => input.bindings.filter(({ builtin }) => builtin === 'flow')

const flowTypesOf = ({ methods }: ServiceInfo): Shape[] =>
  methods.flatMap(({ parameters }) => parameters.map(({ type }) => type)).filter((type) => builtinOf(type) === 'flow')

/** For a manifest from an earlier release, which does not say. */
function hasPrivateMembers(Class: unknown): boolean {
  return (
    typeof Class === 'function' && (/\bthis\.#/.test(String(Class)) || hasPrivateMembers(Object.getPrototypeOf(Class)))
  )
}

function initialClassOf(service: ServiceInfo, { manifest, modules }: Planner): Constructor | undefined {
  const states = flowTypesOf(service)
    .flatMap(alternatives)
    .flatMap((type) => (type.kind === 'builtin' && type.state) || [])
  const bare = (shape: Shape): Shape[] =>
    alternatives(shape).flatMap((each) => (each.kind === 'ref' ? bare(manifest.types[each.name] as Shape) : each))
  const [state, other] = states[0] ? bare(states[0]) : []
  if (other || state?.kind !== 'class' || !state.link || !state.parameters?.every(({ optional }) => optional))
    return undefined
  return linkedValue(modules, state.link) as Constructor
}

function sharedPathNames(steps: Plan[]): string[] {
  const [first = [], ...others] = steps.map(({ operation }) => operation.url.split('/'))
  const end = first.findIndex((segment, index) => others.some((other) => other[index] !== segment))
  return parametersOf(first.slice(0, end === -1 ? undefined : end).join('/'))
}

function classesOf(service: ServiceInfo, { manifest, modules }: Planner): StateClass[] {
  const refuse = (what: string): never => {
    throw new DeclarationError(`The state of this flow holds ${what}`, 'FST_SVC_UNSUPPORTED_TYPE')
  }
  return shapesWithin(flowTypesOf(service), manifest.types).flatMap((shape) => {
    if (shape.kind === 'builtin' && shape.name === 'file')
      refuse('an UploadedFile, which is removed when its step ends. Move it, and keep its path.')
    if (shape.kind !== 'class') return []
    const { name, link, extension, from, json } = shape
    if (extension) refuse(`${name}, which extends a built-in type. Use that type.`)
    if (!link) return refuse(`${name}, which another process could not find. Export it.`)
    const Class = linkedValue(modules, link) as Constructor
    const isOpaque = shape.hasPrivate ?? hasPrivateMembers(Class)
    if (isOpaque && !(json && (from || json.kind === 'string' || json.kind === 'number')))
      refuse(`${name}, whose #private members would be lost. Give it toJSON and a static from, or use plain fields.`)
    return { isOpaque, id: `${link.module}#${nameOfLink(link)}`, Class, hasFrom: from !== undefined }
  })
}

function checkedSteps(service: ServiceInfo, words: string[], plans: Plan[]): string[] {
  const served = plans.map(({ operation }) => operation.method)
  if (words.length < 2 || tagTexts(service.doc, 'flow').length > 1) {
    const meant = service.doc.tags?.find(({ name }) => name !== 'flow' && nearest(name, ['flow']))
    throw new DeclarationError(
      `A class that takes a Flow needs one @flow with two steps or more, as in @flow start pay.${meant ? ` Did you mean it by @${meant.name}?` : ''}`,
    )
  }
  for (const [index, word] of words.entries()) {
    if (!served.includes(word))
      throw new DeclarationError(`@flow names ${word}, which is no served method. ${suggest(word, served)}`)
    if (words.indexOf(word) !== index) throw new DeclarationError(`@flow names ${word} twice. A step has one place.`)
  }
  return words
}

/** Undefined for an operation that has no part in the flow. */
function partOf(plan: Plan, steps: string[], { settings }: Planner): { position: number | undefined } | undefined {
  const positionOf = ({ operation }: Plan): number => steps.indexOf(operation.method)
  const takesFlow = flowBindingsOf(plan).length > 0
  if (positionOf(plan) !== -1) {
    if (plan.writes) return { position: positionOf(plan) }
    throw new DeclarationError('A step changes its flow, so it must not be a GET. Add @route POST.')
  }
  if (plan.writes && takesFlow)
    throw new DeclarationError('A method that writes and takes a Flow must be a step. Name it in @flow.')
  const shown = plan.siblings
    .filter((other) => positionOf(other) !== -1 && formPageOf(other, settings)?.source === plan)
    .map(positionOf)
  if (shown.length > 0) return { position: Math.min(...shown) }
  return takesFlow ? { position: undefined } : undefined
}

export function planFlow({ info: service, plans }: PlannedService, planner: Planner): FlowPlan | undefined {
  const { findings } = planner
  const words = tagWords(service.doc, 'flow')
  const isTtl = (word: string): boolean => word.startsWith('ttl=')
  if (flowTypesOf(service).length === 0) {
    if (words.length > 1 && service.methods.some(({ name }) => name === words[0]))
      findings.warn(`${service.doc.at} ${service.name}: @flow has no effect, since no method takes a Flow.`)
    return undefined
  }
  // A step whose own fault was reported would seem to be missing.
  const isPlanned = ({ name }: MethodInfo): boolean => plans.some(({ operation }) => operation.method === name)
  if (
    findings.problems.some(({ subject }) => subject?.split('.')[0] === service.name) &&
    !service.methods.every(isPlanned)
  )
    return undefined
  const steps = checkedSteps(
    service,
    words.filter((word) => !isTtl(word)),
    plans,
  )
  const parts = plans.flatMap((plan) => {
    const part = findings.attempt(plan.operation.id, plan.operation.source, () => partOf(plan, steps, planner))
    return part ? [[plan, part.position] as const] : []
  })
  return {
    steps,
    ttl: durationOf(words.findLast(isTtl)?.slice('ttl='.length) ?? '1h', '@flow'),
    classes: classesOf(service, planner),
    Initial: initialClassOf(service, planner),
    pathNames: sharedPathNames(plans.filter(({ operation }) => steps.includes(operation.method))),
    positions: new Map(parts),
  }
}
