import type { RouteShorthandOptions } from 'fastify'
import type { Coder, Format } from '../api/format.ts'
import type { HookSet, Interceptor } from '../api/hooks.ts'
import type { Operation, Use } from '../api/operation.ts'
import type { Source } from '../conventions/arguments.ts'
import type { Offer } from '../formats/offer.ts'
import type { Component } from '../injection/graph.ts'
import type { Need } from '../manifest/constructors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import type { Field, Model, Notes } from '../schema/model/model.ts'
import type { Reading } from '../schema/read/reading.ts'
import type { TextNode } from '../schema/read/text/tree.ts'
import type { Addition } from './seam/addition.ts'

/** `root` is the whole query, for a composition that takes the rest. It removes what it has read. */
export type ComposedReader = (
  nodeAt: (name: string) => TextNode | undefined,
  reading: Reading,
  root?: TextNode,
) => unknown

/** How one argument is made of several names in the query. */
export interface Composition {
  /** As documents have them. */
  fields: Field[]
  /** As callers give it. */
  model: Model
  /** Those that no other argument may have. */
  names: string[]
  /** It also reads every name that nothing else does. */
  takesRest?: true
  /** In place of what `model` would be in the client. */
  clientType?: string
  compileReader(reserved: string[]): ComposedReader
  /** Gives the query for a caller's value, and refuses what does not fit. */
  entriesOf(value: Record<string, unknown>, argument: string): [name: string, text: string][]
}

/** One parameter. Its field is named as on the wire. */
export interface Binding extends Source {
  index: number
  parameter: string
  variadic: boolean
  destructured: boolean
  field: Field
  /** What the manifest calls its type, where that alone says where it comes from. */
  builtin?: string | undefined
  /** That of a `Provided`. */
  word?: string | undefined
  composition?: Composition | undefined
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
  validators: string[]
  /** What the constructors of request-scoped classes take from the request. */
  scoped: Need[]
  /** Whether the method or one of those takes the user. */
  takesUser: boolean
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

export interface NamedInterceptor {
  name: string
  run: Interceptor
  options: Use['options']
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
  /** The user's, from `use`. */
  hooks: HookSet[]
  interceptors: NamedInterceptor[]
  /** The options of each built-in name that `use` has chosen. */
  builtInUses: Map<string, Use['options']>
  /** From the features, the outermost first. */
  additions: (Addition & { feature: string })[]
  /** The plans of the same service, this one included. */
  siblings: Plan[]
}

export interface PlannedService {
  info: ServiceInfo
  component: Component
  plans: Plan[]
}

/** Where a client sends the values whose types the method declares. */
export const DECLARED = ['path', 'rest', 'header', 'cookie', 'query', 'body', 'field'] as const

export const rulesOf = ({ additions }: Plan): string[] => additions.flatMap(({ rules = [] }) => rules)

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
