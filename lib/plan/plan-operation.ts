import { type Operation, VERBS } from '../api/operation.ts'
import { isGuarded } from '../conventions/access.ts'
import { checkPathUse, readsQuery, type Source, sourcesOf } from '../conventions/arguments.ts'
import { parentWarnings } from '../conventions/keys.ts'
import { titleOf } from '../conventions/names.ts'
import { checkPath, joinUrl, parametersOf } from '../conventions/paths.ts'
import { DeclarationError } from '../errors.ts'
import { requestNeedsOf } from '../injection/graph.ts'
import type { Doc } from '../manifest/manifest.ts'
import { suggest } from '../manifest/spelling.ts'
import { hasTag } from '../manifest/tags.ts'
import type { Notes } from '../schema/model/model.ts'
import { accessWarnings, checkAccess } from './checks/access.ts'
import { fieldWarnings } from './checks/result.ts'
import { planHooksAndInterceptors, withFlags } from './hooks-and-interceptors.ts'
import { planInput } from './input.ts'
import { planOutput } from './output.ts'
import type { Plan } from './plan.ts'
import type { ResolvedMethod } from './plan-method.ts'
import type { Planner } from './planner.ts'
import { urlsOf } from './routing/urls.ts'

const notesFrom = (doc: Doc): Notes => ({ description: doc.description, deprecated: hasTag(doc, 'deprecated') })

/** Where each argument comes from. `given` is the operation as `onDiscover` left it. */
function argumentSourcesOf(resolved: ResolvedMethod, given: Operation, { settings, resolvers }: Planner): Source[] {
  if (given.verbs.length === 0 || !given.verbs.every((verb) => VERBS.includes(verb)))
    throw new DeclarationError(
      `An operation needs a verb, and each must be one of ${VERBS.join(', ')}.`,
      'FST_SVC_INVALID_ROUTE',
    )
  const firstVerb = resolved.operations[0]?.verbs[0] ?? given.verbs[0]
  const sources = sourcesOf(
    resolved,
    checkPath(given.url),
    readsQuery(firstVerb, given.verbs),
    settings.profile.query?.aliasesOf,
  )
  checkPathUse(resolved, sources, given.url, resolved.layout.base)
  const concealed = resolved.method.parameters.find(
    ({ type }, index) => resolved.fields[index] && sources[index]?.from !== 'path' && resolvers.input.conceals(type),
  )
  if (!concealed) return sources
  throw new DeclarationError(
    `The type of ${concealed.name} is tagged or marked as never read from a request. Give it another type.`,
  )
}

/** Reports what an operation needs and the options lack. */
function checkAgainstOptions(
  { operation, input, output }: Pick<Plan, 'operation' | 'input' | 'output'>,
  at: string,
  { settings, findings }: Planner,
): void {
  const reportUnknown = (message: string): void => findings.report({ code: 'FST_SVC_UNKNOWN_NAME', message, at })
  if (output.view && !settings.views) reportUnknown('view() needs the option views. Set it.')
  for (const name of input.validators.filter((each) => !Object.hasOwn(settings.validators, each)))
    reportUnknown(`No validator is named ${name}. ${suggest(name, Object.keys(settings.validators))}`)
  const largestFile = Math.min(settings.limits.fileSize, settings.limits.uploadSize)
  if (input.files.some(({ rules }) => (rules?.maxSize ?? 0) > largestFile))
    findings.warn(`${at} ${operation.id}: @maxSize is above limits.fileSize or limits.uploadSize, which still apply.`)
}

/** A command that was given no options knows only the built-in names. */
function knownUses({ use, skip }: Operation, { settings, assumesOptions }: Planner): Pick<Operation, 'use' | 'skip'> {
  const isKnown = (name: string): boolean => !assumesOptions || Object.hasOwn(settings.builtInUses, name)
  return { use: withFlags(use, settings).filter(({ name }) => isKnown(name)), skip: skip.filter(isKnown) }
}

export function planOperation(resolved: ResolvedMethod, given: Operation, planner: Planner): Omit<Plan, 'siblings'> {
  const { settings, prefix, findings } = planner
  const { service, layout, method } = resolved
  const { at } = method.doc
  const sources = argumentSourcesOf(resolved, given, planner)
  const operation = Object.freeze({ ...given, public: !isGuarded(given), url: joinUrl(prefix, given.url) })
  const writes = settings.profile.writes?.(resolved) ?? operation.verbs[0] !== 'GET'
  const page =
    settings.views !== undefined && (writes || settings.views.templates.has(`${layout.name}/${operation.name}`))
  const output = planOutput(service, method, resolved.returns, { operation, page, writes }, settings)
  const pathNames = parametersOf(operation.url)
  const scoped = planner.mayBeWiredByHand ? [] : requestNeedsOf(planner.graph.addService(service))
  const input = planInput(resolved, sources, { pathNames, output, scoped }, planner)
  if (input.body && operation.verbs.includes('GET')) {
    const error = new DeclarationError(
      'A GET has no body. Remove @body, or use @route POST.',
      'FST_SVC_INVALID_ARGUMENT',
    )
    throw Object.assign(error, { tag: 'body' })
  }

  checkAgainstOptions({ operation, input, output }, at, planner)
  // These two are reported apart, so that a command which is given no options still has the plan.
  findings.attempt(operation.id, at, () => checkAccess(resolved, operation, scoped, settings))
  const wrappers = findings.attempt(operation.id, at, () =>
    planHooksAndInterceptors(knownUses(operation, planner), settings),
  )
  const subject = `${service.name}.${method.name}`
  for (const warning of fieldWarnings(method, output)) findings.warn(`${at} ${subject} ${warning}`)
  for (const warning of accessWarnings(resolved, operation, planner)) findings.warn(warning)
  for (const warning of parentWarnings(method, pathNames, layout.parents))
    findings.warn(`${service.doc.at} ${service.name}: ${warning}`)
  const routeKeys = [operation.service, `${operation.service}.${operation.method}`]
  return {
    operation,
    title: titleOf(method.name, layout.nouns[0] ?? []),
    notes: notesFrom(method.doc),
    serviceNotes: notesFrom(service.doc),
    pathNames,
    key: layout.key,
    urls: urlsOf(operation, output, settings),
    routeOptions: routeKeys.flatMap((key) => (Object.hasOwn(settings.routes, key) && settings.routes[key]) || []),
    folder: layout.name,
    writes,
    input,
    output,
    errors: resolved.errors,
    ...(wrappers ?? { hooks: [], interceptors: [], builtInUses: new Map() }),
    additions: [],
  }
}
