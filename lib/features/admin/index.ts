// The option `admin`: a page that lists the services, and disables and enables them.

import { suggest } from '../../manifest/spelling.ts'
import { knownRoles } from '../../plan/checks/access.ts'
import { listOf, must, objectOf, required, text, urlPath } from '../../plan/checks/values.ts'
import { checkNames } from '../../plan/hooks-and-interceptors.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { switchesByScope } from '../store/index.ts'

const someRoles = must('a list of one role or more', (value) => Boolean(knownRoles({ roles: value })?.length))

export const admin: BuiltIn = {
  name: 'admin',
  options: { admin: objectOf({ roles: required(someRoles), path: urlPath, use: listOf(text) }) },
  checkOptions({ admin: options, auth }) {
    if (!options) return []
    if (!auth) return ['admin needs the option auth, or anyone could disable a service.']
    const known = knownRoles(auth) ?? options.roles
    return options.roles
      .filter((role) => !known.includes(role))
      .map((role) => `admin.roles names ${role}, which is not in auth.roles. ${suggest(role, [...known])}`)
  },
  planServices(_, planner) {
    const options = planner.options.admin
    checkNames(options?.use, planner)
    return (
      options && {
        start: async (scope, services) =>
          (await import('./admin-routes.ts')).startAdmin(services, options, switchesByScope.get(scope), scope.prefix),
      }
    )
  },
}
