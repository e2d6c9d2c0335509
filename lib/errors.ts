// The core's coded errors. docs/reference/error-codes.md lists them with those of the features, and a test keeps the two in step.
import createError from '@fastify/error'

type StartupCode =
  | 'FST_SVC_INVALID_OPTION'
  | 'FST_SVC_NO_SERVICES'
  | 'FST_SVC_MIXED_SERVICES'
  | 'FST_SVC_DUPLICATE_SERVICE'
  | 'FST_SVC_INJECTED_SERVICE'
  | 'FST_SVC_MISSING_DEPENDENCY'
  | 'FST_SVC_INVALID_DEPENDENCY'
  | 'FST_SVC_SYNTAX'
  | 'FST_SVC_NO_MANIFEST'
  | 'FST_SVC_BAD_MANIFEST'
  | 'FST_SVC_STALE_MANIFEST'
  | 'FST_SVC_IMPORT'
  | 'FST_SVC_UNKNOWN_TAG'
  | 'FST_SVC_MISPLACED_TAG'
  | 'FST_SVC_INVALID_TAG'
  | 'FST_SVC_OVERLOAD'
  | 'FST_SVC_UNSUPPORTED_TYPE'
  | 'FST_SVC_UNRESOLVED_TYPE'
  | 'FST_SVC_UNTRACED_SCHEMA'
  | 'FST_SVC_INVALID_ARGUMENT'
  | 'FST_SVC_INVALID_ROUTE'
  | 'FST_SVC_ROUTE_CONFLICT'
  | 'FST_SVC_AUTH_MISSING'
  | 'FST_SVC_INVALID_RULE'
  | 'FST_SVC_UNKNOWN_NAME'
  | 'FST_SVC_MISSING_PACKAGE'

/** One reason why the services can't be served. */
export interface Problem {
  code: StartupCode
  /** What is wrong, and the fix. */
  message: string
  /** `file:line` */
  at?: string
  /** `Class` or `Class.method` */
  subject?: string
  /** The tag that is at fault, or that a misspelt one was meant to be. */
  tag?: string | undefined
  /** An option that could settle it. A command that is given no options can't know whether the server's does. */
  option?: 'codecs' | 'formats' | 'provide'
}

export function describeProblem({ code, at, subject, message }: Problem): string {
  return `${[code, at, subject].filter(Boolean).join(' ')}\n  ${message}`
}

/** Holds every problem found, and has the code of the first. */
export class StartupError extends Error {
  readonly code: StartupCode
  readonly problems: Problem[]

  constructor(problems: [Problem, ...Problem[]], options?: ErrorOptions) {
    super([...new Set(problems.map(describeProblem))].join('\n'), options)
    this.name = 'FastifyError'
    this.code = problems[0].code
    this.problems = problems
  }
}

/** Something that a name, a tag or a type asks for and that can't be done. Whoever catches it knows where it stands. */
export class DeclarationError extends Error {
  readonly code: StartupCode
  readonly option: Problem['option']
  tag: string | undefined

  constructor(message: string, code: StartupCode = 'FST_SVC_INVALID_TAG', option?: Problem['option']) {
    super(message)
    this.code = code
    this.option = option
  }

  /** The message starts with the tag, and goes on with `fault`. */
  static ofTag(tag: string, fault: string, code?: StartupCode, option?: Problem['option']): DeclarationError {
    return Object.assign(new DeclarationError(`@${tag} ${fault}`, code, option), { tag })
  }

  problemAt(at: string | undefined): Problem {
    return { code: this.code, message: this.message, at, tag: this.tag, ...(this.option && { option: this.option }) }
  }
}

export function stop(code: StartupCode, message: string, cause?: unknown): never {
  throw new StartupError([{ code, message }], cause === undefined ? undefined : { cause })
}

export function stopIfAny([first, ...others]: Problem[]): void {
  if (first) throw new StartupError([first, ...others])
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The `code` of an error of Node's or Fastify's. */
export function codeOf(error: unknown): unknown {
  return typeof error === 'object' && error !== null && 'code' in error ? error.code : undefined
}

export const VALIDATION_CODE = 'FST_SVC_VALIDATION'
export const MalformedInput = createError('FST_SVC_MALFORMED_INPUT', '%s', 400)
export const LimitExceeded = createError('FST_SVC_LIMIT', '%s (limits.%s is %s).', 400)
export const NotFound = createError('FST_SVC_NOT_FOUND', 'Not found.', 404)
export const MethodNotAllowed = createError('FST_SVC_METHOD_NOT_ALLOWED', '%s is not allowed here. Use %s.', 405)
export const UnsupportedMedia = createError('FST_SVC_UNSUPPORTED_MEDIA', '%s', 415)
export const TooLarge = createError('FST_SVC_TOO_LARGE', '%s (limits.%s is %s).', 413)
export const NotAcceptable = createError(
  'FST_SVC_NOT_ACCEPTABLE',
  'None of the requested formats is offered. This is available as %s.',
  406,
)
export const PreconditionFailed = createError('FST_SVC_PRECONDITION_FAILED', 'The condition in %s does not hold.', 412)
export const RangeNotSatisfiable = createError('FST_SVC_RANGE', 'The range starts after the last of %s bytes.', 416)
export const Unauthorized = createError('FST_SVC_UNAUTHORIZED', 'Log in first.', 401)
export const Forbidden = createError('FST_SVC_FORBIDDEN', 'You are not allowed to do this.', 403)
export const CrossSite = createError(
  'FST_SVC_CROSS_SITE',
  'A request with cookies or other credentials that a browser attaches came from another site. To allow that site, list it in the option trustedOrigins.',
  403,
)
export const Disabled = createError('FST_SVC_DISABLED', 'The service is disabled.', 503)
export const Closing = createError('FST_SVC_CLOSING', 'The server is closing.', 503)
export const Overtaken = createError(
  'FST_SVC_OVERTAKEN',
  'The request has been refused, so the method is not called.',
  503,
)
export const UnknownService = createError('FST_SVC_UNKNOWN_SERVICE', '%s', 500)
export const BadResult = createError('FST_SVC_BAD_RESULT', 'The result contradicts its declared type: %s', 500)
