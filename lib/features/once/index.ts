// `@use once`: a call runs at most once for each key, and a repeat gets its answer.

import { randomUUID } from 'node:crypto'
import { durationOf } from '../../conventions/duration.ts'
import { DeclarationError } from '../../errors.ts'
import type { ServiceInfo } from '../../manifest/manifest.ts'
import { tagWords } from '../../manifest/tags.ts'
import { Findings } from '../../plan/findings.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Addition, CallOption } from '../../plan/seam/addition.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { type Field, fieldOf } from '../../schema/model/model.ts'
import { openRecords } from '../store/index.ts'
import { KEY_FIELD, KEY_HEADER, type KeyTerms, MAX_KEY_LENGTH, writeKey } from './key.ts'

const keyField = (name: string, description: string): Field => ({
  ...fieldOf(name, { kind: 'string', rules: { minLength: 1, maxLength: MAX_KEY_LENGTH } }),
  notes: { description },
})

const HEADER = keyField(
  KEY_HEADER,
  'A new random text for each call. A repeat with the same one gets the first answer.',
)

const OPTION: CallOption = {
  field: keyField(
    'idempotencyKey',
    'A new random text, such as a UUID. Give the same one only to try this very call again.',
  ),
  header: KEY_HEADER,
  write: writeKey,
  makeDefault: randomUUID,
}

const KEYED: Addition = {
  identifies: true,
  isIdempotent: true,
  header: HEADER,
  option: OPTION,
  statuses: [400, 409, 422, 503],
  client: { once: 'true' },
}

/** A call that has no key is not safe to repeat, so nothing is promised of the operation. */
const OPTIONALLY_KEYED: Addition = {
  ...KEYED,
  isIdempotent: false,
  header: { ...HEADER, optional: true },
  option: { ...OPTION, field: { ...OPTION.field, optional: true } },
}

/** A read is safe to repeat, so `once` on its class or on every route passes it by. */
function planTerms(plan: Plan, service: ServiceInfo, findings: Findings): KeyTerms | undefined {
  const { builtInUses, writes, output, operation } = plan
  const options = builtInUses.get('once')
  if (!options) return undefined
  const { ttl: given = '24h', optional = false, ...others } = options
  const [unknown] = Object.keys(others)
  if (unknown !== undefined)
    throw DeclarationError.ofTag('use', `once takes ttl and optional, and no option named ${unknown}.`)
  if (optional !== true && optional !== false)
    throw DeclarationError.ofTag('use', 'once takes optional as a bare word.')
  const ttl = durationOf(given, '@use once')
  if (writes && !output.streams) return { ttl, isOptional: optional }
  if (writes)
    throw new DeclarationError(
      "A stream or a file can't be sent a second time, which once must do. Return data, bytes or a redirect, or add @skip once.",
    )
  if (tagWords(service.methods.find(({ name }) => name === operation.method)?.doc, 'use').includes('once'))
    findings.warn(
      `${operation.source} ${service.name}.${operation.method}: @use once has no effect on a read. If it writes, add @route POST.`,
    )
  return undefined
}

export const once: BuiltIn = {
  name: 'once',
  uses: { once: ['ttl', 'optional'] },
  planServices(services, planner) {
    // A command that was given no options can't know whether the server has a `once` of its own.
    const findings = planner.assumesOptions ? new Findings() : planner.findings
    const keyed = new Map<Plan, KeyTerms>()
    for (const { info, plans } of services) {
      for (const plan of plans) {
        const terms = findings.attempt(plan.operation.id, plan.operation.source, () => planTerms(plan, info, findings))
        if (terms) keyed.set(plan, terms)
      }
    }
    if (keyed.size === 0) return undefined
    return {
      // One form may reach several operations, by its buttons or by `_method`. So none takes the key for an argument.
      additionTo: (plan) => ({
        reservedName: KEY_FIELD,
        ...(keyed.has(plan) && (keyed.get(plan)?.isOptional ? OPTIONALLY_KEYED : KEYED)),
      }),
      async start(scope) {
        const keys = { records: await openRecords(scope, planner), auth: planner.settings.auth, prefix: scope.prefix }
        return (await import('./replay.ts')).startOnce(keyed, keys)
      },
    }
  },
}
