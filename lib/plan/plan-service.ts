import { type Operation, VERBS } from '../api/operation.ts'
import type { ServicesOptions } from '../api/options.ts'
import { isGuarded } from '../conventions/access.ts'
import { checkPathUse, readsQuery, type Signature, sourcesOf } from '../conventions/arguments.ts'
import { checkPath, joinUrl, parametersOf } from '../conventions/paths.ts'
import { type Layout, layoutOf } from '../conventions/service-layout.ts'
import { namedVerbs, operationsOf } from '../conventions/urls.ts'
import type { Problem, Report } from '../errors.ts'
import { DeclarationError } from '../errors.ts'
import type { Doc } from '../manifest/manifest.ts'
import { builtinOf, type Manifest, type MethodInfo, type ServiceInfo } from '../manifest/manifest.ts'
import { suggest } from '../manifest/spelling.ts'
import { hasTag, tagText, tagTexts } from '../manifest/tags.ts'
import type { Field, Notes } from '../schema/model/model.ts'
import type { Resolver } from '../schema/model/resolve/resolver.ts'
import { formOf } from './argument-traits.ts'
import { accessWarnings, checkAccess } from './checks/access.ts'
import { fieldWarnings, typeWarning } from './checks/result.ts'
import { planUses } from './hooks-and-interceptors.ts'
import { codecTags, planInput, resolveParameters } from './input.ts'
import { planOutput, type Returns, resolveResult } from './output.ts'
import type { Plan } from './plan.ts'
import { urlsOf } from './route-urls.ts'
import type { Settings } from './settings.ts'

export interface Planner {
  manifest: Manifest
  services: ServiceInfo[]
  options: ServicesOptions
  settings: Settings
  prefix: string
  assumesOptions?: boolean
  input: Resolver
  output: Resolver
  report: Report
  warn(message: string): void
  forgetTypes(): void
  /** Runs a step on behalf of a class or a method, and reports what it refuses. */
  attempt<T>(subject: string, at: string, step: () => T): T | undefined
}

interface Method extends Signature {
  fields: (Field | undefined)[]
  returns: Returns
  operations: Operation[]
}

function readMethod(service: ServiceInfo, method: MethodInfo, layout: Layout, planner: Planner): Method {
  for (const problem of method.doc.problems ?? []) planner.report(problem)
  for (const { message } of method.doc.warnings ?? []) planner.warn(message)
  for (const { doc, type, name } of method.parameters.filter(
    ({ type }) => ![undefined, 'file'].includes(builtinOf(type)),
  )) {
    for (const problem of doc?.problems ?? []) planner.report(problem)
    if (['stream', 'download', 'redirect'].includes(builtinOf(type) ?? '')) continue
    const stray = doc?.tags?.find((tag) => tag.name !== 'initializer' && tag.name !== 'deprecated')
    if (stray)
      throw new DeclarationError(
        `@${stray.name} has no effect on ${name}, which the plugin supplies.`,
        'FST_SVC_MISPLACED_TAG',
      )
  }
  const unusedCodecs = new Set(codecTags(method).map(([path]) => path))
  const fields = resolveParameters(method, planner.input, unusedCodecs)
  const returns = resolveResult(method, planner.output, unusedCodecs)
  for (const path of unusedCodecs)
    throw new DeclarationError(`@codec names ${path}, which is no parameter or field of this method.`)
  const warning = typeWarning(method, returns)
  if (warning) planner.warn(`${method.doc.at} ${service.name}.${method.name} ${warning}`)
  if (planner.output.conceals(method.result))
    throw new DeclarationError(
      'The type of this result is tagged or marked as never sent, or is a list or a spread of such a value. Return an object with the fields to send.',
    )
  const signature = { method, forms: fields.map((field) => field && formOf(field)) }
  return { fields, returns, operations: operationsOf(service, signature, layout), ...signature }
}

const notesFrom = (doc: Doc): Notes => ({ description: doc.description, deprecated: hasTag(doc, 'deprecated') })

function planOperation(
  service: ServiceInfo,
  layout: Layout,
  method: Method,
  given: Operation,
  planner: Planner,
): Omit<Plan, 'siblings'> {
  const { settings, prefix } = planner
  const { doc } = method.method
  if (given.verbs.length === 0 || !given.verbs.every((verb) => VERBS.includes(verb))) {
    throw new DeclarationError(`An operation's verbs must be some of ${VERBS.join(', ')}.`, 'FST_SVC_INVALID_ROUTE')
  }
  const first = method.operations[0]?.verbs[0] ?? given.verbs[0]
  const sources = sourcesOf(method, checkPath(given.url), readsQuery(first, given.verbs), settings.compat)
  checkPathUse(method, sources, given.url, layout.base)
  const concealed = method.method.parameters.find(
    ({ type }, index) => method.fields[index] && sources[index]?.from !== 'path' && planner.input.conceals(type),
  )
  if (concealed)
    throw new DeclarationError(
      `The type of ${concealed.name} is tagged or marked as never read from a request. Give it another type.`,
    )
  const operation = Object.freeze({ ...given, public: !isGuarded(given), url: joinUrl(prefix, given.url) })
  // In the Redkale profile every action has GET, so only its name or its @route tells.
  const writes =
    (settings.compat && tagTexts(doc, 'route').length === 0 ? namedVerbs(method) : operation.verbs)[0] !== 'GET'
  const page =
    settings.views !== undefined && (writes || settings.views.templates.has(`${layout.name}/${operation.name}`))
  const output = planOutput(service, method.method, method.returns, { operation, page, writes }, settings)
  const pathNames = parametersOf(operation.url)
  const input = planInput(method.method, method.fields, sources, { pathNames, output }, settings)
  if (input.body && operation.verbs.includes('GET')) {
    throw new DeclarationError('A GET has no body. Remove @body, or use @route POST.', 'FST_SVC_INVALID_ARGUMENT')
  }
  const unknown = (message: string): void => planner.report({ code: 'FST_SVC_UNKNOWN_NAME', message, at: doc.at })
  if (output.view && !settings.views) unknown('view() needs the option views. Set it.')
  for (const name of input.validators.filter((name) => !Object.hasOwn(settings.validators, name))) {
    unknown(`No validator is named ${name}. ${suggest(name, Object.keys(settings.validators))}`)
  }
  const oversized = input.files.find(
    ({ rules }) => (rules?.maxSize ?? 0) > Math.min(settings.limits.fileSize, settings.limits.uploadSize),
  )
  if (oversized)
    planner.warn(
      `${doc.at} ${operation.id}: @maxSize is above limits.fileSize or limits.uploadSize, which still apply.`,
    )
  // Reported apart, so that a command which is given no options still has the plan.
  planner.attempt(operation.id, doc.at, () => checkAccess(service, method.method, operation, settings))
  for (const warning of fieldWarnings(method.method, output))
    planner.warn(`${doc.at} ${service.name}.${operation.method} ${warning}`)
  for (const warning of accessWarnings(service, method.method, operation, planner)) planner.warn(warning)
  const uses = planner.attempt(operation.id, doc.at, () => planUses(operation, settings)) ?? {
    hooks: [],
    interceptors: [],
  }
  const keys = [operation.service, `${operation.service}.${operation.method}`]
  return {
    operation,
    notes: notesFrom(doc),
    serviceNotes: notesFrom(service.doc),
    pathNames,
    urls: urlsOf(operation, output, settings),
    routeOptions: keys.flatMap((key) => (Object.hasOwn(settings.routes, key) && settings.routes[key]) || []),
    folder: layout.name,
    writes,
    input,
    output,
    hooks: uses.hooks,
    interceptors: uses.interceptors,
  }
}

/** Undefined when `onDiscover` skips the service. */
export async function planService(service: ServiceInfo, planner: Planner): Promise<Plan[] | undefined> {
  const { name, doc } = service
  const problems: Problem[] = []
  const outer = planner.report
  // A skipped service's faults do not matter.
  planner.report = (problem) => void problems.push({ subject: name, ...problem })
  for (const problem of doc.problems ?? []) planner.report(problem)
  for (const { message } of doc.warnings ?? []) planner.warn(message)
  const layout = planner.attempt(name, doc.at, () => {
    const scope = tagText(doc, 'scope') ?? 'request'
    if (scope !== 'request') throw new DeclarationError(`@scope can only be request, not "${scope}".`)
    return layoutOf(service, planner.services, planner.options)
  })
  const methods = layout
    ? service.methods.flatMap(
        (method) =>
          planner.attempt(`${name}.${method.name}`, method.doc.at, () =>
            readMethod(service, method, layout, planner),
          ) ?? [],
      )
    : []
  planner.report = outer
  const operations = methods.flatMap((method) => method.operations)
  if ((await planner.options.onDiscover?.({ name, source: doc.at }, operations)) === false) {
    // A type's faults are reported when it is first resolved, and another service may use it.
    if (problems.length > 0) planner.forgetTypes()
    return undefined
  }
  for (const problem of problems) planner.report(problem)

  const byName = new Map(methods.map((method) => [method.method.name, method]))
  const siblings: Plan[] = []
  for (const operation of operations) {
    const plan = planner.attempt(operation.id, operation.source, () => {
      const method = byName.get(operation.method)
      if (method && layout) return planOperation(service, layout, method, operation, planner)
      throw new DeclarationError(
        `onDiscover added an operation for ${operation.method}, which is not served.`,
        'FST_SVC_INVALID_ROUTE',
      )
    })
    if (plan) siblings.push({ siblings, ...plan })
  }
  return siblings
}
