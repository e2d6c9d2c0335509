// The `schema` of an operation's Fastify route, and the models that documents show for it.
import type { TSchema } from '@sinclair/typebox'
import { parametersOf } from '../../conventions/paths.ts'
import { choicesOf, type Field, fieldOf, type Model, NULL, unionOf } from '../../schema/model/model.ts'
import { toTypeBox } from '../../schema/model/typebox/to-typebox.ts'
import { isRecord } from '../../schema/model/values.ts'
import { wireFields } from '../input.ts'
import { type Binding, bindingsFrom, isPageOnly, type Plan, withBodySpread } from '../plan.ts'
import type { Settings } from '../settings.ts'

/** Marks a schema that the plugin enforces itself. A copy made by spreading keeps the mark. */
const OURS: unique symbol = Symbol('fastify-services.schema')

interface RouteModels {
  params?: Model
  querystring?: Model
  headers?: Model
  cookies?: Model
  body?: Model
  /** By status, errors aside. Undefined where there is no data to describe. */
  response: Map<number, Model | undefined>
}

function responsesOf(plan: Plan, { auth, profile: { done, refusal } }: Settings): RouteModels['response'] {
  const { operation, output } = plan
  const { value, item, status, findsOrNot, binary, redirects } = output
  const data: Model | undefined = item ? { kind: 'array', items: item } : value
  const responses: RouteModels['response'] = new Map()
  if (done) responses.set(200, data ? unionOf([data, ...(findsOrNot ? [NULL] : [])]) : binary ? undefined : done.model)
  else if (!data && !binary && (output.view || isPageOnly(plan))) responses.set(200, undefined)
  else if (data || binary || !redirects || output.mayBeEmpty) responses.set(status, data)
  if (redirects) responses.set(operation.verbs[0] === 'GET' ? 302 : 303, undefined)
  if (auth && !operation.public && refusal) responses.set(refusal.status, refusal.model)
  return responses
}

/** What a spread object takes beyond its named fields: a record's entries, which may also stand under its own name. */
function entriesOf({ spread, field: whole }: Binding): Field[] {
  const records = choicesOf(whole.model).filter((choice) => spread && choice.kind === 'object' && choice.index)
  const model = unionOf(records.map((record) => ({ ...record, fields: [], name: undefined, recursive: false })))
  return records.length > 0 ? [{ name: whole.name, model, optional: true, notes: whole.notes }] : []
}

/** A field that several members of a spread union have takes what any of them does. */
function queryFields(bindings: Binding[], inPath: string[]): Field[] {
  const declared = bindings
    .flatMap(({ spread, field }) => (spread ? choicesOf(field.model) : []))
    .flatMap((choice) => (choice.kind === 'object' ? choice.fields : []))
  const named = wireFields(bindings, inPath).map((each) => {
    const models = new Set([each, ...declared.filter(({ name }) => name === each.name)].map(({ model }) => model))
    return models.size > 1 ? { ...each, model: unionOf([...models]) } : each
  })
  return [
    ...named,
    ...bindings.flatMap(entriesOf).filter((entries) => !named.some(({ name }) => name === entries.name)),
  ]
}

/** What a client sends to one of an operation's URLs, and what it may get. */
export function routeModels(plan: Plan, url: string, settings: Settings): RouteModels {
  const { input } = plan
  const objectOf = (fields: Field[]): Model | undefined => (fields.length > 0 ? { kind: 'object', fields } : undefined)
  const inPath = parametersOf(url)
  const sent = inPath.length > 0 ? bindingsFrom(input, 'path', 'query', 'body', 'field') : []
  const declared = wireFields(sent.map(withBodySpread), inPath)
  const query = bindingsFrom(input, 'query').map((each) => (settings.profile.query ? { ...each, spread: false } : each))
  const composed = input.bindings.flatMap(({ composition }) => composition?.fields ?? [])
  const isOwn = ({ name }: Field): boolean => !inPath.includes(name) && !composed.some((other) => other.name === name)
  const pathField = (name: string): Field => {
    const found =
      bindingsFrom(input, 'path').find(({ key }) => key === name)?.field ?? declared.find((each) => each.name === name)
    return { ...(found ?? fieldOf(name)), optional: false }
  }
  const headers = bindingsFrom(input, 'header').map(({ field }) => field)
  const added = plan.additions
    .flatMap(({ header }) => header ?? [])
    .filter(({ name }) => !headers.some((other) => other.name === name))
  return {
    params: objectOf(inPath.map(pathField)),
    querystring: objectOf([...queryFields(query, inPath).filter(isOwn), ...composed]),
    headers: objectOf([...headers, ...added]),
    cookies: objectOf(bindingsFrom(input, 'cookie').map(({ field }) => field)),
    body: input.body,
    response: responsesOf(plan, settings),
  }
}

const BYTES: Model = { kind: 'file' }

/** Whether a part of a route's schema is one that the plugin made and enforces. */
export function isOurSchema(schema: unknown): schema is TSchema {
  return isRecord(schema) && OURS in schema
}

function ours(model: Model): TSchema {
  return Object.assign(toTypeBox(model), { [OURS]: true })
}

/** The `schema` of a Fastify route. Errors are left to documents, since a host's handler may send any shape. */
export function routeSchema(plan: Plan, url: string, settings: Settings): Record<string, unknown> {
  const { response, ...parts } = routeModels(plan, url, settings)
  const schema: Record<string, unknown> = {}
  for (const [name, model] of Object.entries(parts)) if (model) schema[name] = ours(model)
  const responses: Record<number, TSchema> = {}
  for (const [status, model] of response)
    responses[status] = ours(model ?? (plan.output.binary && status < 300 ? BYTES : NULL))
  schema.response = responses
  return schema
}
