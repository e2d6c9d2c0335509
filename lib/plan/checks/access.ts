import type { Operation } from '../../api/operation.ts'
import { isGuarded } from '../../conventions/access.ts'
import { DeclarationError, type Problem } from '../../errors.ts'
import type { Need } from '../../manifest/constructors.ts'
import { builtinOf } from '../../manifest/shapes.ts'
import { suggest } from '../../manifest/spelling.ts'
import { ACCESS_TAGS, hasTag, tagWords } from '../../manifest/tags.ts'
import type { ResolvedMethod } from '../plan-method.ts'
import type { Planner } from '../planner.ts'
import type { Settings } from '../settings.ts'

/** An application may have had an `auth.roles` of its own, of another kind, before the option existed. */
export function knownRoles({ roles }: { roles?: unknown } = {}): readonly string[] | undefined {
  return Array.isArray(roles) && roles.every((role) => typeof role === 'string') ? roles : undefined
}

/** Refuses access tags that could not be enforced. */
export function checkAccess(
  { service, method }: Pick<ResolvedMethod, 'service' | 'method'>,
  operation: Operation,
  needs: Need[],
  { auth }: Settings,
): void {
  const refuse = (message: string, code: Problem['code'] = 'FST_SVC_AUTH_MISSING'): never => {
    throw new DeclarationError(message, code)
  }
  const users = [
    ...method.parameters.filter(({ type }) => builtinOf(type) === 'user'),
    ...needs
      .filter(({ builtin }) => builtin === 'user')
      .map(({ name, at, optional, hasDefault }) => ({
        name: `${name} at ${at}`,
        optional: optional ?? hasDefault,
      })),
  ]
  const user = users.find(({ optional }) => !optional) ?? users[0]
  const guarded = isGuarded(operation)
  const asksForUser = guarded && [method.doc, service.doc].some((doc) => hasTag(doc, 'auth'))
  const need =
    operation.roles.length + operation.serviceRoles.length > 0 ? '@roles' : asksForUser ? '@auth' : user?.name
  if (user && !user.optional && !guarded) {
    refuse(
      `A public route may have no user. Declare ${user.name} as optional, or require a user.`,
      'FST_SVC_INVALID_ARGUMENT',
    )
  }
  // Any site can load a script, and so read it with the visitor's cookies.
  if (hasTag(method.doc, 'jsvar') && (user || (guarded && (auth || need)))) {
    refuse(
      '@jsvar lets any site read the result, so it needs a @public method without currentUser.',
      'FST_SVC_INVALID_TAG',
    )
  }
  if (need && !auth) refuse(`${need} can't be enforced without the option auth. Set it.`)
  const known = knownRoles(auth)
  const stated = [...tagWords(service.doc, 'roles'), ...operation.roles, ...operation.serviceRoles]
  const unknown = known && stated.find((role) => !known.includes(role))
  if (known && unknown !== undefined) {
    refuse(
      `@roles names ${unknown}, which is not in auth.roles. ${suggest(unknown, [...known])} Put any description before the tag.`,
      'FST_SVC_UNKNOWN_NAME',
    )
  }
}

const PROSE = new Set(
  'an the and or not no nor but only just also plus either both except unless if when for of to in on by with from as is are be can may must should will has have who that this it required needed allowed role roles above higher please todo'.split(
    ' ',
  ),
)

/** One word is a name, whatever it is. */
function proseIn(roles: string[]): string | undefined {
  if (roles.length < 2) return undefined
  return roles.find((word) => PROSE.has(word.toLowerCase()) || /[.:]$/.test(word))
}

/** Where an operation's access is not what its tags seem to say. */
export function accessWarnings({ service, method }: ResolvedMethod, operation: Operation, planner: Planner): string[] {
  const { auth } = planner.settings
  const docs = [method.doc, service.doc]
  const warnings: string[] = []
  const ignored = docs.find((doc) => doc.ignoredPublic ?? hasTag(doc, ...ACCESS_TAGS))?.ignoredPublic
  if (ignored && auth && isGuarded(operation)) {
    warnings.push(
      `${method.doc.at} ${operation.id}: ${operation.verbs[0]} ${operation.url} needs a user, since the @public at ${ignored} does not count for it. Tag the method @public to open it, or @auth to say that this is meant.`,
    )
  }
  for (const doc of knownRoles(auth) ? [] : docs) {
    const word = proseIn(tagWords(doc, 'roles'))
    if (word) {
      warnings.push(
        `${doc.at}: @roles lets in a role named "${word}", which reads like prose. Put the description before the tag, and list the known roles in auth.roles.`,
      )
    }
  }
  const labelled = docs.find((doc) => hasTag(doc, 'action'))
  if (labelled && !auth?.authorize && !planner.assumesOptions)
    warnings.push(`${labelled.at}: @action is a label for auth.authorize, which is not set, so it refuses no one.`)
  return warnings
}
