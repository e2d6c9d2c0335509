import { isGuarded } from '../conventions/access.ts'
import type { Operation } from '../conventions/operation.ts'
import type { Problem } from '../errors.ts'
import { builtinOf, type MethodInfo, type ServiceInfo } from '../manifest/manifest.ts'
import { hasTag } from '../manifest/tags.ts'
import type { Settings } from '../routes/settings.ts'
import { TagError } from '../schema/rules.ts'

/** Refuses access tags that could not be enforced. */
export function checkAccess(service: ServiceInfo, method: MethodInfo, operation: Operation, { auth }: Settings): void {
  const refuse = (message: string, code: Problem['code'] = 'FST_SVC_AUTH_MISSING'): never => {
    throw new TagError(message, code)
  }
  const user = method.parameters.find(({ type }) => builtinOf(type) === 'user')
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
}
