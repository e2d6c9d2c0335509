import type { FastifyReply } from 'fastify'
import { HOOK_NAMES } from '../api/hooks.ts'
import { hookSetsOf, interceptorsOf } from '../plan/hooks-and-interceptors.ts'
import { bodyUseOf, type Plan } from '../plan/plan.ts'
import type { Settings } from '../plan/settings.ts'
import { beforeParsing, compileGuard } from './guard.ts'
import { compileEarlyForm, RequestReader } from './request/read-request.ts'
import { type Hook, type PayloadHook, type RunningService, type ServiceRequest, UPLOADS } from './request-state.ts'
import { privateUnlessStated } from './response/cache-control.ts'
import { hashBody } from './response/conditional.ts'
import { addVary } from './response/negotiate.ts'
import { isNodeStream } from './response/owned-results.ts'

type Hooks = Partial<Record<(typeof HOOK_NAMES)[number], unknown[]>>

/** The files are gone by the time that the client has its answer, unless the answer is read from one. */
const removeUploads: PayloadHook = (request, _, payload, done) => {
  const uploads = request[UPLOADS]
  if (!uploads || isNodeStream(payload) || request.routeOptions.handlerTimeout) done(null, payload)
  else uploads.remove().then(() => done(null, payload))
}

/** A cache must not give one version's answer to a client of another. */
function varyByVersion(_: ServiceRequest, reply: FastifyReply, done: () => void): void {
  addVary(reply, 'Accept-Version')
  done()
}

/** A route's hooks, in the order that they run. `checksTokens`: the host has @fastify/csrf-protection. */
export function hooksOf(plan: Plan, service: RunningService, settings: Settings, checksTokens: boolean): Hooks {
  const hooks: Hooks = {}
  const add = (name: keyof Hooks, hook: unknown): void => {
    hooks[name] = (hooks[name] ?? []).concat(hook)
  }
  if (plan.routeOptions.some(({ constraints }) => constraints?.version)) add('onRequest', varyByVersion)
  const identifies = plan.additions.some((addition) => addition.identifies)
  const guard = compileGuard(plan, settings, identifies)
  const isLate = guard !== undefined && settings.auth?.hook === 'preHandler'
  if (guard && !isLate) add('preParsing', beforeParsing(guard))
  // A schema from `routes` is checked by Fastify, and must see the input before it is converted.
  const readsSecond = plan.routeOptions.some(({ schema }) => schema?.body ?? schema?.querystring ?? schema?.params)
  let reader: RequestReader | undefined
  const read: Hook = (request, reply, done) => {
    reader ??= new RequestReader(plan, service, guard !== undefined, settings)
    reader.read(request, reply, done)
  }
  if (readsSecond && !isLate) add('preHandler', read)
  for (const set of [...hookSetsOf(plan), ...plan.routeOptions])
    for (const name of HOOK_NAMES) if (set[name]) add(name, set[name])
  // Never before auth: anyone could fill the disk.
  if (checksTokens && !isLate && plan.input.body && bodyUseOf(plan) === 'parsed')
    add('preParsing', compileEarlyForm(plan, settings))
  if (isLate) add('preHandler', [guard, read])
  else if (!readsSecond) add('preValidation', read)
  if (plan.output.etag) add('onSend', hashBody)
  if (guard) add('onSend', privateUnlessStated(plan.operation.public, settings))
  const holdsReply = interceptorsOf(plan).length > 0 || plan.input.bindings.some(({ from }) => from === 'reply')
  if (plan.input.files.length > 0 && !holdsReply) add('onSend', removeUploads)
  return hooks
}
