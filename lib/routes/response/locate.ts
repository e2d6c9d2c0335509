import type { FastifyInstance } from 'fastify'
import { bindingsFrom, type Plan } from '../../plan/plan.ts'
import { locationOf } from '../../plan/routing/location.ts'
import { fillUrl, pathParametersOf } from '../../plan/routing/urls.ts'
import type { Model } from '../../schema/model/model.ts'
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
export class Locator {
  readonly #key: string
  /** What comes before a whole number, where that needs no check. */
  readonly #start: string | undefined
  readonly #isNumber: boolean
  readonly #encode: (id: unknown) => unknown
  readonly #reader: Plan

  constructor(reader: Plan, id: Model) {
    const { key, operation, pathNames, input } = reader
    const takesNumber = bindingsFrom(input, 'path').every(({ field }) =>
      ['number', 'string'].includes(field.model.kind),
    )
    this.#key = key
    this.#start =
      pathNames.length === 1 && takesNumber ? encodeURI(operation.url.slice(0, -`:${key}`.length)) : undefined
    this.#isNumber = id.kind === 'number'
    this.#encode = encoderOf(id)
    this.#reader = reader
  }

  locate(value: unknown, request: ServiceRequest): string | undefined {
    const given = (value as Record<string, unknown> | null)?.[this.#key]
    const id = this.#isNumber && Number.isSafeInteger(given) ? given : this.#encode(given)
    if (this.#start !== undefined && Number.isSafeInteger(id)) return this.#start + id
    const reader = this.#reader
    const filled = fillUrl(reader.operation.url, { ...request.params, [this.#key]: id })
    // An escaped dot is no extension.
    const extensions = reader.urls.flatMap((each) => each.extensions)
    const hasExtension = extensions.some((extension) => filled?.toLowerCase().endsWith(`.${extension}`))
    const target = hasExtension ? filled?.replace(/\.(?=\w+$)/, '%2E') : filled
    return target !== undefined && reaches(reader, target, String(id), request) ? target : undefined
  }
}

export function locatorOf(plan: Plan): Locator | undefined {
  const location = locationOf(plan)
  return location && new Locator(location.reader, location.id.model)
}
