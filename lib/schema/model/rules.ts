import type { Path } from './paths.ts'

/** What a value must satisfy. Dates and bigints have their bounds as text. */
export interface Rules {
  integer?: boolean
  minimum?: number | string
  maximum?: number | string
  exclusiveMinimum?: number | string
  exclusiveMaximum?: number | string
  multipleOf?: number
  minLength?: number
  maxLength?: number
  patterns?: string[]
  format?: string
  trim?: boolean
  minItems?: number
  maxItems?: number
  uniqueItems?: boolean
  maxSize?: number
  accept?: string[]
  /** By rule name; the empty name is for any rule. */
  messages?: Record<string, string>
  validators?: string[]
  /** Keywords of a TypeBox schema that have no tag, such as `not`, for documents. */
  keywords?: Record<string, unknown>
  /** Checks a wire value against the keywords of a TypeBox schema that the model can't express. */
  checkKeywords?: (value: unknown) => KeywordFault | undefined
  /** Each gives a message if it refuses the value. */
  refinements?: ((value: unknown) => string | undefined)[]
  /** The schema library's verdict, which takes the place of the model's own on the types of the value's parts. */
  standard?: Standard
  /** What that library enforces, as far as it tells. Documents and forms show it. */
  described?: Described
  /** That library is given the value as it was sent. */
  verbatim?: boolean
  /** Protocol Buffers carry it as a double even if it is whole, as they did before that rule was known. */
  asDouble?: boolean
}

export const BOUNDS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'] as const

export interface KeywordFault {
  path: Path
  rule: string
  limit: unknown
}

export type Described = Rules & { default?: unknown }

/** One fault that a schema library found. */
export interface Complaint {
  path: Path
  rule: string
  message: string
  /** The message is the library's own, for a missing or mistyped value. Ours name the field and can be translated. */
  isStock: boolean
}

export type Verdict = { value: unknown; complaints?: undefined } | { complaints: Complaint[] }

/** A schema of Zod, Valibot, ArkType or the like. */
export interface Standard {
  /** Whether what it gave is of the declared type. */
  conforms(value: unknown): boolean
  parse(value: unknown): Verdict | Promise<Verdict>
  /** Where it gave an invalid date. */
  invalidDateIn(value: unknown): Path | undefined
  /** The declared type leaves out some of what the schema allows, so the model's verdict counts too. */
  isNarrowed: boolean
  /** It runs no code of the user's that could wait or have an effect, so it may be asked twice. */
  isPlain: boolean
}

/** What documents and forms show: a model's own rules, over those that a schema library enforces for it. */
export function shownRules(rules: Rules = {}): Described {
  const { described, ...own } = rules
  if (!described) return rules
  return { ...described, ...own, patterns: [...(own.patterns ?? []), ...(described.patterns ?? [])] }
}
