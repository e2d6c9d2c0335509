import type { FastifyRequest, RouteShorthandOptions } from 'fastify'
import type { Auth } from './auth.ts'
import type { Codec } from './codec.ts'
import type { ErrorFormat } from './errors/error-format.ts'
import type { Feature } from './feature.ts'
import type { RedisClient, Store } from './features/store.ts'
import type { Format } from './format.ts'
import type { HookSet, Interceptor } from './hooks.ts'
import type { Limits } from './limits.ts'
import type { Operation } from './operation.ts'
import type { Awaitable, Unstated } from './unstated.ts'
import type { Language, Validator } from './validation.ts'

export type ServiceClass = new (...args: Unstated[]) => object

export interface DocsOptions {
  /** Default: `/docs`, under the prefix. */
  path?: string
  title?: string
  version?: string
  /** Where clients reach the server's root. Default: `/`, the host that the document came from. */
  servers?: readonly { url: string; description?: string }[]
  /** The names of hook sets to run before the page and the document. */
  use?: string[]
}

export interface AdminOptions {
  /** The user needs one of these. */
  roles: readonly string[]
  /** Default: `/admin/services`, under the prefix. */
  path?: string
  /** The names of hook sets to run before the page, beside those of every route. */
  use?: readonly string[]
}

export interface McpOptions {
  /** Default: `/mcp`, under the prefix. */
  path?: string
  /** What clients are told of the server. */
  name?: string
  version?: string
  /** The URL of the OAuth resource metadata, for the `WWW-Authenticate` header. */
  resourceMetadata?: string
  /** The names of hook sets to run before the endpoint, beside those of every route. */
  use?: readonly string[]
}

interface ChangesOptions<User = Unstated> {
  /** A write runs only the live reads of its own scope. A list is several scopes, and nothing is all of them. */
  scope?(user: User): Scope | readonly Scope[] | undefined | null
}

type Scope = string | number | bigint

export interface ServicesOptions<User = Unstated> {
  /** The folder of services, searched recursively. */
  dir?: string | URL
  /** Only classes whose names match. */
  include?: RegExp | RegExp[]
  exclude?: RegExp | RegExp[]
  /** `true`: only classes tagged `@service`. `'methods'`: only methods tagged `@expose`, `@route` or `@name`. */
  explicit?: boolean | 'methods'
  /** Classes or instances, in place of importing modules. Types still come from `dir` or `manifest`. */
  services?: readonly object[]
  /** Default: `services.manifest.json` in `dir`, if it is there. */
  manifest?: string | URL | { version: number }
  /** The modules that the manifest names, imported already. `build --module` writes this option. */
  modules?: Record<string, object>
  /** Imports each of your modules. `(url) => import(url)` lets a test runner's transform and mocks apply. */
  load?(url: string): Awaitable<unknown>
  prefix?: string
  /** What constructors are given, by the name of a parameter or of its type. A promise is awaited. */
  provide?: Record<string, unknown>
  /** Without `provide`, the argument of each service's constructor. */
  deps?: unknown
  /** Makes the services, in place of injection. `request` is given for a class tagged `@scope request`. */
  create?(Class: ServiceClass, request?: FastifyRequest): Awaitable<object>
  /** May change the operations, remove some, or give `false` to skip the service. */
  // biome-ignore lint/suspicious/noConfusingVoidType: most hooks return nothing
  onDiscover?(service: { name: string; source: string }, operations: Operation[]): Awaitable<boolean | undefined | void>
  /** Fastify's route options, by `'HelloService'` or `'HelloService.findHello'`. */
  routes?: Record<string, RouteShorthandOptions>
  /** `resource` gives `*Service` classes the URLs of controllers. */
  style?: 'action' | 'resource'
  compat?: 'redkale'
  /** Lets a POST stand for PUT, PATCH or DELETE. */
  methodOverride?: boolean

  /** `false` says that every route is meant to be open. */
  auth?: Auth<User> | false
  /** Other sites whose requests may write with a browser's credentials, such as `https://app.example.com`. */
  trustedOrigins?: readonly string[]
  hooks?: Record<string, HookSet>
  interceptors?: Record<string, Interceptor<User>>
  stacks?: Record<string, readonly string[]>
  /** The hook sets, interceptors and stacks of every route. */
  use?: readonly string[]
  /** Your own tags, parameters and behaviour, the outermost first. */
  features?: readonly Feature<User>[]
  /** The status of each of the application's error classes. */
  errors?: ErrorStatuses
  /** The body of every error: RFC 9457's problem details, or a house style. */
  errorFormat?: 'problem' | ErrorFormat

  unknownFields?: 'drop' | 'reject'
  /** Reads a request as a schema's input, also where a transform gives the method another type. */
  transforms?: boolean
  validators?: Record<string, Validator<Unstated, User>>
  /** Validation messages by language. */
  messages?: Record<string, Language>
  limits?: Partial<Limits>
  /** Where uploads are kept during a call. Default: the system's temporary folder. */
  uploadDir?: string | URL
  codecs?: Record<string, Codec>

  formats?: readonly ('xml' | 'csv' | 'protobuf' | Format)[]
  /** `bom` starts each CSV answer with a byte-order mark, without which Excel garbles accents. */
  csv?: { bom?: boolean }
  /** Lets `/orders/1.xml` choose the format. */
  extensions?: boolean
  etag?: boolean
  /** `dir` is the `root` of @fastify/view. `propertyName` chooses among several registrations of it. */
  views?: { dir: string | URL; propertyName?: string }
  /** Serves Swagger UI and the OpenAPI document. */
  docs?: boolean | DocsOptions

  /** Turns on `@live`, `@changes` and `@watches`. */
  changes?: boolean | ChangesOptions<User>
  /** What replicas share: the keys of `once`, flows, changes, and which services are disabled. Default: this process's memory. */
  store?: Store | RedisClient
  /** Serves a page that lists the services, and disables and enables them. */
  admin?: AdminOptions
  /** Serves the methods tagged `@tool` over the Model Context Protocol. */
  mcp?: boolean | McpOptions
  /** Gives each call a span and a duration, through `@opentelemetry/api`. */
  telemetry?: boolean

  /** Files that are written at each start from sources, if their text has changed. */
  generate?: { client?: string | URL; openapi?: string | URL }
  /** For development: a 5xx has its message, stack and causes, and a browser gets a page with the source. */
  debug?: boolean
}

export type ErrorStatuses = readonly (readonly [abstract new (...args: never[]) => object, number])[]
