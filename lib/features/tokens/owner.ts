import { hash } from 'node:crypto'
import type { Auth } from '../../api/auth.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { Unidentified } from './errors.ts'

export const hashOf = (text: string): string => hash('sha256', text, 'base64url')

const isId = (value: unknown): boolean =>
  typeof value === 'string' ? value !== '' : typeof value === 'bigint' || Number.isFinite(value)

/** Whose a stored key or flow is. Undefined where there is no user. It never guesses, since two users would then share. */
export function ownerOf(user: unknown, auth: Auth | undefined): string | undefined {
  if (user === undefined) return undefined
  if (typeof auth?.identify === 'function') {
    const id = auth.identify(user)
    if (isId(id)) return `id ${id}`
    throw new Unidentified()
  }
  const id = [user, propertyOf(user, 'id')].find(isId)
  if (id !== undefined) return `id ${id}`
  // A subject is unique only among those of its issuer.
  const subject = propertyOf(user, 'sub')
  if (isId(subject)) return `sub ${JSON.stringify([String(subject), propertyOf(user, 'iss')])}`
  throw new Unidentified()
}
