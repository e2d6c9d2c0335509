import type { Auth } from '../api/auth.ts'
import type { Format } from '../api/format.ts'
import type { Limits } from '../api/limits.ts'
import type { ServicesOptions } from '../api/options.ts'
import type { ParameterType, Profile } from './seam/profile.ts'

type Named = 'hooks' | 'interceptors' | 'stacks' | 'routes' | 'validators' | 'messages'
type Defaulted = Named | 'use' | 'errors' | 'trustedOrigins' | 'extensions' | 'etag' | 'methodOverride'

/** The options that requests depend on, with their defaults filled in. */
export interface Settings
  extends Required<Pick<ServicesOptions, Defaulted>>,
    Pick<ServicesOptions, 'errorFormat' | 'style'> {
  auth: Auth | undefined
  /** The status of a `ValidationError`. */
  invalidStatus: number
  limits: Limits
  uploadDir: string | undefined
  rejectUnknown: boolean
  /** Without JSON, unless one replaces it. */
  formats: Format[]
  /** The folder of templates, and the file of each by its name. */
  views: { dir: string; propertyName: string | undefined; templates: Map<string, string> } | undefined
  profile: Profile
  parameterTypes: Record<string, ParameterType>
  /** The features' names for `use`, each with the options that it takes from a stack. */
  builtInUses: Record<string, string[]>
}
