// The path of a call's request. No argument may lead it to another route.
import type { FastifyInstance } from 'fastify'
import type { Plan } from '../plan/plan.ts'
import { propertyOf } from '../schema/model/values.ts'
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
export function buildPath(
  { operation }: Plan,
  { path }: Parts,
  prefixParams: unknown,
): [string, Record<string, string>] {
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
export function checkRoute(
  method: string,
  url: string,
  params: Record<string, string>,
  headers: Headers,
  { path }: Parts,
  app: FastifyInstance,
): void {
  if (Object.keys(params).length === 0) return
  const constraints = { host: headers.get('host'), version: headers.get('accept-version') ?? undefined }
  const found = app.findRoute({ method, url, constraints } as FindRouteOptions)?.params ?? {}
  const stray = [...Object.keys(params), ...Object.keys(found)].find((key) => (found[key] || undefined) !== params[key])
  if (stray === undefined) return
  const name = (path.get(stray) ?? [...path.values()].at(-1))?.name ?? stray
  refuseArgument(name, 'path', `${name} can't have this value: it is too long, or the name of another route.`)
}
