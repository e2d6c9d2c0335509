// The rules that say what a constructor's parameter gets. The first that fits decides.
import type { WiringOptions } from '../discovery/exposure.ts'
import type { Dependency } from '../manifest/constructors.ts'

export type Supply =
  /** `missing`: the key that `provide` would need. */
  | { from: 'provide' | 'missing'; key: string }
  | { from: 'class'; classId: number }
  /** `deps`: that option, or else the Fastify instance. */
  | { from: 'deps' | 'nothing' | NonNullable<Dependency['builtin']> }

/** Whether a parameter needs what only a request has. */
export const isOfRequest = ({ from }: Supply): boolean => from === 'user' || from === 'request' || from === 'provided'

/** A generic type's name fits other types too, so there the parameter's own is the safer key. */
function keyFor({ name, type, typeNames: [written], takesDeps }: Dependency): string {
  return written !== undefined && (takesDeps || !type.includes('<')) ? written : name
}

/** `isServicesFirst`: it is the first parameter of a service. */
export function supplyFor(parameter: Dependency, isServicesFirst: boolean, { provide, deps }: WiringOptions): Supply {
  const { name, typeNames, builtin, takesDeps, className, classId, hasDefault, optional, expects } = parameter
  const key = provide && [name, ...typeNames].find((each) => Object.hasOwn(provide, each))
  if (key !== undefined) return { from: 'provide', key }
  if (builtin) return { from: builtin }
  const isAsOfOld = isServicesFirst && !provide
  // `{ prefix = 'A-' } = {}` would take the Fastify instance's own prefix.
  if (takesDeps) return { from: hasDefault && deps === undefined && !isAsOfOld ? 'nothing' : 'deps' }
  // The Fastify instance can't have been meant for `limit = 10`.
  const keepsDefault = expects === 'primitive' && (hasDefault || optional)
  if (isAsOfOld && className === undefined && !keepsDefault) return { from: 'fastify' }
  if (classId !== undefined) return { from: 'class', classId }
  return hasDefault || optional ? { from: 'nothing' } : { from: 'missing', key: keyFor(parameter) }
}
