// `app.services.call`

import { addAbortSignal } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import type { FastifyInstance } from 'fastify'
import { CALL_OPTIONS, type CallOptions } from '../api/services.ts'
import { allChecked, anything, objectOf } from '../plan/checks/values.ts'
import type { Plan } from '../plan/plan.ts'
import { constraintsOf } from '../plan/routing/calls.ts'
import type { Settings } from '../plan/settings.ts'
import type { InsideCall } from '../routes/inside-calls.ts'
import { isThenable } from '../routes/request-state.ts'
import { isRecord, propertyOf } from '../schema/model/values.ts'
import { argumentsOf } from './arguments.ts'
import { inject, type Sent } from './inject-fetch.ts'
import { requestOf } from './request.ts'
import { refuseArgument, splitArguments } from './split-arguments.ts'

/** As JSON carries it. What JSON would turn into something else is refused. */
function toWire(args: Record<string, unknown>): Record<string, unknown> {
  const text = JSON.stringify(args, function (this: Record<string, unknown>, name, value) {
    const given = this[name]
    if (given instanceof Uint8Array) return Buffer.from(given).toString('base64')
    if (typeof value === 'bigint') return String(value)
    if (value instanceof Map) return Object.fromEntries(value)
    if (value instanceof Set) return [...value]
    const isLost = given !== null && (value === null || (typeof value === 'number' && !Number.isFinite(value)))
    if (isLost || (value === undefined && Array.isArray(this)) || typeof value === 'function' || isThenable(value))
      refuseArgument(name, 'type', `${name} has a value that JSON can't carry.`)
    return value
  })
  return JSON.parse(text)
}

const checkOptions = objectOf(allChecked(CALL_OPTIONS, anything))

/** An operation, as one registration serves it. */
export interface Target {
  plan: Plan
  app: FastifyInstance
  settings: Settings
}

function requestFor({ plan, app, settings }: Target, args: Record<string, unknown>, options: CallOptions): Sent {
  if (plan.input.files.length > 0)
    throw new TypeError(`${plan.operation.id} takes an upload. Send it with the client, through fetchAs.`)
  const all = argumentsOf(plan)
  const given = toWire(args)
  const headers = new Headers(options.headers)
  for (const each of all) {
    if (!('option' in each)) continue
    const { field, header, makeDefault } = each.option
    given[each.field.name] ??= propertyOf(options, field.name) ?? headers.get(header) ?? makeDefault()
  }
  const { host } = constraintsOf(plan)
  if (!headers.has('host')) headers.set('host', typeof host === 'string' ? host : 'localhost')
  headers.delete('accept-encoding')
  const parts = splitArguments(plan, all, given, settings.limits)
  const sent = requestOf(plan, parts, headers, app)
  if (!plan.output.value && !plan.output.item) headers.set('accept', 'application/json, */*;q=0.1')
  return plan.input.raw === 'bytes' ? { ...sent, body: Buffer.from(String(parts.body ?? ''), 'base64') } : sent
}

export async function callOperation(
  target: Target,
  args: Record<string, unknown>,
  options: CallOptions,
): Promise<unknown> {
  const { plan, app, settings } = target
  const [fault] = checkOptions(options, 'options')
  if (fault) throw new TypeError(fault)
  const { signal = new AbortController().signal } = options
  const inside: InsideCall = { user: options.user }
  const answer = await inject(app, requestFor(target, args, options), signal, { inside })
  const { statusCode, headers } = answer
  const bytes = await buffer(addAbortSignal(signal, answer.stream())).catch((cause) => {
    answer.raw.res.destroy()
    throw (
      signal.reason ??
      Object.assign(new Error(`The answer of ${plan.operation.id} broke off.`, { cause }), { statusCode: 500 })
    )
  })
  const type = String(headers['content-type'] ?? '')
  const isJson = /json(?:;|$)/.test(type) && bytes.length > 0 && headers['content-disposition'] === undefined
  const body: unknown = isJson
    ? JSON.parse(bytes.toString())
    : plan.output.binary
      ? bytes
      : bytes.toString() || undefined
  if (statusCode < 300 && statusCode !== settings.profile.refusal?.status) return body
  if (statusCode < 400 && plan.output.redirects && headers.location) return { redirectedTo: headers.location }
  const told = inside.describeFailure?.(statusCode) ?? (isRecord(body) ? body : {})
  const { message = `${plan.operation.id} answered ${statusCode}.`, code, data, errors } = told
  throw Object.assign(new Error(String(message)), { statusCode, code, data, errors })
}
