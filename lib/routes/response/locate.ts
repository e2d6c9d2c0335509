import type { FastifyInstance } from 'fastify'
import { bindingsFrom, type Plan } from '../../plan/plan.ts'
import { locationOf } from '../../plan/routing/location.ts'
import { fillUrl, pathParametersOf } from '../../plan/routing/urls.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { accepts } from '../../schema/read/read.ts'
import { fromText } from '../../schema/read/text/from-text.ts'
import { leaf } from '../../schema/read/text/tree.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import type { ServiceRequest } from '../request-state.ts'
import { actionNamed } from '../urls/path-checks.ts'

type FindRouteOptions = Parameters<FastifyInstance['findRoute']>[0]

/** Whether a GET of the URL reaches the reader with this id, and no other route, and the id is valid there. */
function reaches(reader: Plan, url: string, id: string, { server, headers, host }: ServiceRequest): boolean {
  const constraints = { version: headers['accept-version'], host }
  const route = [{ constraints }, { constraints: { host } }]
    .map((given) => server.findRoute({ method: 'GET', url, ...given } as FindRouteOptions))
    .find(Boolean)
  const isCustom = reader.routeOptions.some((options) =>
    Object.keys(options.constraints ?? {}).some((name) => !(name in constraints)),
  )
  if (!isCustom && route?.params[reader.key] !== id) return false
  if (actionNamed(pathParametersOf(reader).at(-1)?.actions, id, server)) return false
  const model = bindingsFrom(reader.input, 'path').find(({ key }) => key === reader.key)?.field.model
  return !model || accepts(model, fromText(model, leaf(id)))
}

/** Gives the URL that reads a result again, if the result shows an id that leads there. */
export function compileLocator(
  plan: Plan,
): ((value: unknown, request: ServiceRequest) => string | undefined) | undefined {
  const location = locationOf(plan)
  if (!location) return undefined
  const { reader } = location
  const { key } = reader
  const { url } = reader.operation
  const encode = encoderOf(location.id.model)
  const extensions = reader.urls.flatMap((each) => each.extensions)
  const takesNumber = bindingsFrom(reader.input, 'path').every(({ field }) =>
    ['number', 'string'].includes(field.model.kind),
  )
  const start = reader.pathNames.length === 1 && takesNumber ? encodeURI(url.slice(0, -`:${key}`.length)) : undefined
  return (value, request) => {
    const id = encode(propertyOf(value, key))
    if (start !== undefined && Number.isSafeInteger(id)) return start + id
    const filled = fillUrl(url, { ...request.params, [key]: id })
    // An escaped dot is no extension.
    const hasExtension = extensions.some((extension) => filled?.toLowerCase().endsWith(`.${extension}`))
    const target = hasExtension ? filled?.replace(/\.(?=\w+$)/, '%2E') : filled
    return target !== undefined && reaches(reader, target, String(id), request) ? target : undefined
  }
}
