import type { FastifyReply, FastifyRequest, RouteShorthandOptions } from 'fastify'
import type { Catalogue } from '../schema/read/messages.ts'
import type { Format } from './format.ts'
import type { Limits } from './limits.ts'
import type { Operation, Use } from './operation.ts'

// biome-ignore lint/suspicious/noExplicitAny: stands for whatever type the application gives
export type Unstated = any
export type Awaitable<T> = T | PromiseLike<T>

export interface Auth<User = Unstated> {
  /** The request's user, or nothing if it has none. An empty list or an `Error` is none. A throw refuses the request. */
  user(request: FastifyRequest): Awaitable<User | undefined | null>
  /** The known roles. Any other word after `@roles` stops start-up. */
  roles?: readonly string[]
  /** Must give `true`, on every route that is not public. */
  authorize?(user: User, operation: Operation, request: FastifyRequest): Awaitable<boolean>
  /** An OpenAPI security scheme. An `http` one also gives the `WWW-Authenticate` header. */
  scheme?: { type: 'http' | 'apiKey' | 'oauth2' | 'openIdConnect'; scheme?: string; [keyword: string]: unknown }
  /** For a host that authenticates in `preHandler` hooks. */
  hook?: 'preParsing' | 'preHandler'
}

/** One call of a method, as an interceptor sees it. */
export interface Call<User = Unstated> {
  readonly operation: Operation
  /** In the order of the method's parameters. Change them before `next()`. */
  args: unknown[]
  /** From `@use name key=value`. */
  readonly options: Use['options']
  readonly user: User | undefined
  readonly request: FastifyRequest
  readonly reply: FastifyReply
}

/**
 * Wraps a method. What it returns is the result.
 *
 * @example
 * const atomic: Interceptor = (call, next) => db.transaction(next)
 */
export type Interceptor<User = Unstated> = (call: Call<User>, next: () => Promise<unknown>) => unknown

export const HOOK_NAMES = [
  'onRequest',
  'preParsing',
  'preValidation',
  'preHandler',
  'preSerialization',
  'onSend',
  'onResponse',
  'onTimeout',
  'onError',
  'onRequestAbort',
] as const

export type HookSet = Pick<RouteShorthandOptions, (typeof HOOK_NAMES)[number]>

export interface Objection {
  field: string
  message: string
}

/** Gives nothing or `true` for a valid value. Fields are named from the value. */
export type Validator<Value = Unstated, User = Unstated> = (
  value: Value,
  context: { request: FastifyRequest; user: User | undefined; args: Record<string, unknown> },
  // biome-ignore lint/suspicious/noConfusingVoidType: a validator may only throw
) => Awaitable<void | undefined | boolean | string | Objection | Objection[]>

/** A catalogue of sentences, or one of ajv-i18n's languages. */
export type Language = Catalogue | ((errors: Unstated) => void)

export type ErrorStatuses = readonly (readonly [abstract new (...args: never[]) => object, number])[]

/** The options that requests depend on, with their defaults filled in. */
export interface Settings {
  auth: Auth | undefined
  hooks: Record<string, HookSet>
  interceptors: Record<string, Interceptor>
  stacks: Record<string, readonly string[]>
  use: readonly string[]
  routes: Record<string, RouteShorthandOptions>
  errors: ErrorStatuses
  trustedOrigins: readonly string[]
  validators: Record<string, Validator>
  messages: Record<string, Language>
  limits: Limits
  rejectUnknown: boolean
  /** Without JSON, unless one replaces it. */
  formats: Format[]
  extensions: boolean
  etag: boolean
  /** The folder of templates, and the file of each by its name. */
  views: { dir: string; templates: Map<string, string> } | undefined
  methodOverride: boolean
  compat: boolean
}
