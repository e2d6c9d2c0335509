import type { RouteShorthandOptions } from 'fastify'
import type { Coder, Format } from '../api/format.ts'
import type { HookSet, Interceptor } from '../api/hooks.ts'
import type { Operation, Use } from '../api/operation.ts'
import type { Source } from '../conventions/arguments.ts'
import type { Field, Model, Notes } from '../schema/model/model.ts'
import type { Constructor } from '../schema/model/resolve/instances.ts'

/** One parameter. Its field is named as on the wire. */
export interface Binding extends Source {
  index: number
  parameter: string
  variadic: boolean
  destructured: boolean
  field: Field
}

export interface Input {
  bindings: Binding[]
  /** The body as a client sends it. */
  body: Model | undefined
  /** The body is passed on unparsed. */
  raw: 'text' | 'bytes' | undefined
  files: Model[]
  /** The formats, other than JSON and forms, that can carry the body. */
  coders: Map<Format, Coder>
  sortable: string[]
  validators: string[]
}

/** One representation that a client can ask for. */
export interface Offer {
  /** Its extension, where it has one. */
  name: string
  mediaTypes: string[]
  contentType: string
  /** Absent for the representations that are built in. */
  coder?: Coder | undefined
}

/** Everything that a method may return. */
export interface Output {
  value: Model | undefined
  /** Of an `AsyncIterable`. */
  item: Model | undefined
  /** The model of a `view()`. */
  view: Model | undefined
  binary: boolean
  /** It may be a stream or a file, which is sent as it is read. */
  streams: boolean
  redirects: boolean
  mayBeEmpty: boolean
  /** Nothing means 404. */
  findsOrNot: boolean
  status: number
  produces: string | undefined
  jsvar: string | undefined
  cache: string | undefined
  etag: boolean
  /** The first is the default. */
  offers: Offer[]
}

/** A `ServiceError` that an operation may answer with. */
export interface KnownError {
  name: string
  code: string
  /** Undefined if it is known only at run time. */
  status: number | undefined
  data: Field | undefined
  /** The names of the classes whose data that is. Another with the same code was not foreseen. */
  classes: string[]
  /** Even one of those may hold other data. */
  isAmbiguous: boolean
  description: string | undefined
}

/** One URL at which the router must find an operation. */
export interface RouteUrl {
  url: string
  /** Whether documents show it. */
  listed: boolean
  /** The extensions that its last part may have. */
  extensions: string[]
}

/** A class that a flow's state may hold instances of. */
export interface StateClass {
  /** The same in every process, whatever a bundler has renamed. */
  id: string
  Class: Constructor
  hasFrom: boolean
  /** It has `#private` members, so only its `toJSON` can show what it holds. */
  isOpaque: boolean
}

/** What a `@flow` says. The plans of its service share one. */
export interface FlowPlan {
  /** The names of the methods, in their order. */
  steps: string[]
  /** In milliseconds, from the last step. */
  ttl: number
  classes: StateClass[]
  /** The class of the state itself, if it needs no arguments. */
  Initial: Constructor | undefined
  /** The parameters in the start of the URL that all steps share. */
  pathNames: string[]
}

/** An operation's part in a flow. */
export interface FlowPart {
  of: FlowPlan
  /** Of a step, or of the step whose form a read shows. */
  position: number | undefined
  /** It only reads, so it leaves the flow as it is. */
  isView: boolean
}

/** An operation with all that its route needs. */
export interface Plan {
  operation: Operation
  /** What it is called where it has no description: `Find hello`. */
  title: string
  notes: Notes
  serviceNotes: Notes
  /** The names of the parameters in its URL. */
  pathNames: string[]
  /** The name under which its service's rows are found: `id`, or what `@key` says. */
  key: string
  urls: RouteUrl[]
  /** What the option routes gives its service, and then its method. */
  routeOptions: RouteShorthandOptions[]
  /** The service's folder of pages. */
  folder: string
  writes: boolean
  input: Input
  output: Output
  /** Each code once. */
  errors: KnownError[]
  hooks: HookSet[]
  interceptors: { run: Interceptor; options: Use['options'] }[]
  /** From `@use once`. `ttl` is in milliseconds. */
  once?: { ttl: number } | undefined
  flow?: FlowPart
  /** Its name as an MCP tool, if it is one. */
  tool?: string
  /** The fields of a form or a query that hold tokens, and are no arguments. */
  tokenFields?: string[]
  /** The plans of the same service, this one included. */
  siblings: Plan[]
}

export function bindingsFrom({ bindings }: Pick<Input, 'bindings'>, ...sources: Source['from'][]): Binding[] {
  return bindings.filter(({ from }) => sources.includes(from))
}

/** What a route needs of its body. Each has parsers of its own, and routes are registered in this order. */
export const BODY_USES = ['parsed', 'both', 'raw'] as const
export type BodyUse = (typeof BODY_USES)[number]

export function bodyUseOf({ input }: Plan): BodyUse {
  if (input.raw) return 'raw'
  return input.bindings.some(({ from }) => from === 'unparsed') ? 'both' : 'parsed'
}

/** Where the body is one argument, its fields stand beside the others', as those of a spread object do. */
export function withBodySpread(binding: Binding): Binding {
  return binding.from === 'body' ? { ...binding, spread: true } : binding
}

/** A read that returns nothing and has a page answers with that page. */
export function isPageOnly({ writes, output: { offers } }: Plan): boolean {
  return !writes && offers.length === 1 && offers[0]?.name === 'html'
}

/** What it stores belongs to the user, so that is looked for even where none is needed. */
export function storesForUser({ once, flow }: Pick<Plan, 'once' | 'flow'>): boolean {
  return once !== undefined || flow !== undefined
}
