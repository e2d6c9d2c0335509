import type { ServicesOptions } from '../../api/options.ts'

/** It carries no data: each reader asks again. */
export interface Change {
  topics: string[]
  /** None stands for all. */
  scopes: string[]
}

const NO_SCOPES: string[] = []

export function compileScopes({ changes }: ServicesOptions): (user: unknown) => string[] {
  if (typeof changes !== 'object' || !changes.scope) return () => NO_SCOPES
  return (user) => {
    const scopes = user === undefined ? NO_SCOPES : [changes.scope?.(user)].flat()
    return scopes.some((scope) => scope === undefined || scope === null) ? NO_SCOPES : scopes.map(String)
  }
}
