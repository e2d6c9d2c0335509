// Calls a policy's methods for one request.

import type { FastifyRequest } from 'fastify'
import type { Call } from '../../api/hooks.ts'
import { Forbidden, NotFound } from '../../errors.ts'
import type { InstanceFor } from '../../injection/instances.ts'
import { requestScopeOf } from '../../injection/request-scope.ts'
import type { Settings } from '../../plan/settings.ts'
import { statusOfError } from '../../routes/errors/upstream-errors.ts'
import { textReader } from '../../routes/request/bind-fields.ts'
import { isThenable } from '../../routes/request-state.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { Reading } from '../../schema/read/reading.ts'
import { leaf } from '../../schema/read/text/tree.ts'
import type { Checks } from './plan-checks.ts'
import type { Policy } from './policy.ts'
import type { Question, Source } from './questions.ts'

/** What the questions of one call are filled from. */
export interface Facts {
  request: FastifyRequest
  user: unknown
  /** The arguments as the interceptors have left them, and the same with the records that have been loaded. */
  keys: unknown[]
  args: unknown[]
  hasPassed: boolean
  /** What the policy's `scope` gave. */
  scope: unknown
}

export function factsOf({ request, user, args }: Pick<Call, 'request' | 'user' | 'args'>): Facts {
  return { request, user, keys: args, args: args.slice(), hasPassed: false, scope: undefined }
}

export interface Asking {
  instanceOf(policy: Policy): InstanceFor
  settings: Settings
}

type Methods = Record<string, (...args: unknown[]) => unknown>

function compileSource(source: Source, settings: Settings): (facts: Facts) => unknown {
  switch (source.from) {
    case 'user':
      return ({ user }) => user
    case 'request':
      return ({ request }) => request
    case 'provided':
      return ({ request }) => requestScopeOf(request).provided.get(source.word)
    case 'argument':
      return ({ args }) => args[source.index]
    case 'key':
      return ({ keys }) => keys[source.index]
    case 'nothing':
      return () => undefined
    case 'path': {
      const read = textReader(source.field, settings)
      return ({ request }) => {
        const reading = new Reading()
        const value = read(leaf(String(propertyOf(request.params, source.name))), reading)
        // No record has a key of another type.
        if (reading.issues.length > 0 || value === undefined) throw new NotFound()
        return value
      }
    }
  }
}

export function compileQuestion(
  { policy, method: { name }, sources }: Question,
  { instanceOf, settings }: Asking,
): (facts: Facts) => unknown {
  const instanceFor = instanceOf(policy)
  const getters = sources.map((source) => compileSource(source, settings))
  const ask = (instance: unknown, facts: Facts): unknown =>
    ((instance as Methods)[name] as Methods[string]).apply(
      instance,
      getters.map((get) => get(facts)),
    )
  return (facts) => {
    const instance = instanceFor(facts.request)
    return instance instanceof Promise ? instance.then((made) => ask(made, facts)) : ask(instance, facts)
  }
}

/** A query that found no row gives an empty list. */
const isFound = (record: unknown): boolean =>
  typeof record === 'object' && record !== null && !(Array.isArray(record) && record.length === 0)

/** Loads the records into `args`, and rejects unless every rule allows. */
export function compileChecks(checks: Checks, asking: Asking): (facts: Facts) => Promise<void> {
  const loads = checks.loads.map(({ index, load, show }) => ({
    index,
    load: compileQuestion(load, asking),
    show: compileQuestion(show, asking),
  }))
  const rules = checks.rules.map((rule) => compileQuestion(rule, asking))
  const scope = checks.scope && compileQuestion(checks.scope, asking)
  return async (facts) => {
    for (const { index, load, show } of loads) {
      let isShown: unknown
      try {
        const record = await load(facts)
        facts.args[index] = record
        isShown = isFound(record) && show(facts)
        if (isThenable(isShown)) isShown = await isShown
      } catch (error) {
        // A 404 in the policy's own words would tell a missing record from a hidden one.
        if (statusOfError(error, asking.settings.errors) !== 404) throw error
        isShown = false
      }
      if (isShown !== true) throw new NotFound()
    }
    for (const rule of rules) {
      const verdict = rule(facts)
      if ((isThenable(verdict) ? await verdict : verdict) !== true) throw new Forbidden()
    }
    if (scope) facts.scope = await scope(facts)
    facts.hasPassed = true
  }
}
