import type { Operation } from '../../api/operation.ts'

/** Who may call an operation, in a few words. */
export function accessText({ public: open, roles, serviceRoles }: Operation, hasAuth: boolean): string {
  if (open || !hasAuth) return 'public'
  const needed = [serviceRoles, roles].filter((list) => list.length > 0).map((list) => list.join('|'))
  return needed.length > 0 ? `roles ${needed.join(' and ')}` : 'user'
}
