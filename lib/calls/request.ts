// The request that a call makes of its operation's own route. No argument may lead it to another.

import type { FastifyInstance } from 'fastify'
import type { Plan } from '../plan/plan.ts'
import { callersVerbOf, constraintsOf } from '../plan/routing/calls.ts'
import { propertyOf } from '../schema/model/values.ts'
import type { Sent } from './inject-fetch.ts'
import { scalarText } from './query.ts'
import { LONE_SURROGATE, type Parts, refuseArgument } from './split-arguments.ts'

type FindRouteOptions = Parameters<FastifyInstance['findRoute']>[0]

function segmentOf(name: string, value: unknown): string {
  if (value === undefined || value === null) refuseArgument(name, 'required', `${name} is required.`)
  const text = typeof value === 'object' ? '' : scalarText(value)
  if (/^\.{0,2}$/.test(text) || LONE_SURROGATE.test(text))
    refuseArgument(name, 'path', `${name} can't have this value.`)
  return text
}

/** The path, and the parameters that the router must find in it if it leads to this operation and no other. */
function buildPath({ operation }: Plan, { path }: Parts, prefixParams: unknown): [string, Record<string, string>] {
  const params: Record<string, string> = {}
  let skipped: string | undefined
  // An escaped dot is no extension.
  const escaped = (text: string): string => encodeURIComponent(text).replaceAll('.', '%2E')
  const segments = operation.url.split('/').flatMap((segment) => {
    if (!/^[:*]/.test(segment)) return encodeURI(segment)
    const key = segment.replace(/[:?]/g, '')
    const { name, value } = path.get(key) ?? { name: key, value: key === '*' ? [] : propertyOf(prefixParams, key) }
    const values = key === '*' && Array.isArray(value) ? value : [value]
    if (segment !== `:${key}` && values.every((each) => each === undefined || each === null)) {
      skipped ??= name
      return []
    }
    if (skipped) refuseArgument(skipped, 'required', `${skipped} is required where ${name} is given.`)
    const texts = values.map((each) => segmentOf(name, each))
    params[key] = texts.join('/')
    return texts.map(escaped)
  })
  return [segments.join('/') || '/', params]
}

/** `me` for an id could be the route `/users/me`, of the host or of a service. */
function checkRoute(found: Record<string, string | undefined>, params: Record<string, string>, { path }: Parts): void {
  const stray = [...Object.keys(params), ...Object.keys(found)].find((key) => (found[key] || undefined) !== params[key])
  if (stray === undefined) return
  const name = (path.get(stray) ?? [...path.values()].at(-1))?.name ?? stray
  refuseArgument(name, 'path', `${name} can't have this value: it is too long, or the name of another route.`)
}

/** `headers` are the caller's, and `prefixParams` the values of the prefix's parameters. */
export function requestOf(
  plan: Plan,
  parts: Parts,
  headers: Headers,
  app: FastifyInstance,
  prefixParams?: unknown,
): Sent {
  const { version } = constraintsOf(plan)
  if (typeof version === 'string') headers.set('accept-version', version)
  else headers.delete('accept-version')
  headers.set('accept', 'application/json')
  for (const [name, value] of parts.headers) headers.set(name, value)
  if (parts.body !== undefined) headers.set('content-type', 'application/json')
  const method = callersVerbOf(plan)
  const [pathname, params] = buildPath(plan, parts, prefixParams)
  if (Object.keys(params).length > 0) {
    const constraints = { host: headers.get('host'), version: headers.get('accept-version') ?? undefined }
    checkRoute(app.findRoute({ method, url: pathname, constraints } as FindRouteOptions)?.params ?? {}, params, parts)
  }
  const broken = parts.query.find(([, text]) => LONE_SURROGATE.test(text))
  if (broken) refuseArgument(broken[0], 'type', `${broken[0]} is not valid Unicode.`)
  const search = String(new URLSearchParams(parts.query))
  const url = Object.assign(new URL('http://localhost'), { host: headers.get('host'), pathname, search })
  return { url, method, headers, body: parts.body === undefined ? undefined : Buffer.from(JSON.stringify(parts.body)) }
}
