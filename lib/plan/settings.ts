import type { RouteShorthandOptions } from 'fastify'
import type { Auth } from '../api/auth.ts'
import type { Format } from '../api/format.ts'
import type { HookSet, Interceptor } from '../api/hooks.ts'
import type { Limits } from '../api/limits.ts'
import type { ErrorStatuses, ServicesOptions } from '../api/options.ts'
import type { Language, Validator } from '../api/validation.ts'
import type { ParameterType, Profile } from './seam/profile.ts'

/** The options that requests depend on, with their defaults filled in. */
export interface Settings {
  auth: Auth | undefined
  hooks: Record<string, HookSet>
  interceptors: Record<string, Interceptor>
  stacks: Record<string, readonly string[]>
  use: readonly string[]
  routes: Record<string, RouteShorthandOptions>
  errors: ErrorStatuses
  /** The status of a `ValidationError`. */
  invalidStatus: number
  errorFormat: ServicesOptions['errorFormat']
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
  views: { dir: string; propertyName: string | undefined; templates: Map<string, string> } | undefined
  methodOverride: boolean
  style: ServicesOptions['style']
  profile: Profile
  parameterTypes: Record<string, ParameterType>
  /** The features' names for `use`, each with the options that it takes from a stack. */
  builtInUses: Record<string, string[]>
}
