import type { Plan } from '../../plan/plan.ts'
import { locationOf } from '../../plan/routing/location.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import type { ServiceRequest } from '../request-state.ts'

/** Undefined when a parameter has no value. */
export function fillUrl(url: string, values: Record<string, unknown>): string | undefined {
  let complete = true
  const segments = url.split('/').map((segment) => {
    if (!segment.startsWith(':')) return encodeURI(segment)
    const value = values[segment.slice(1)] ?? ''
    const text = value instanceof Date ? value.toISOString() : String(value)
    // A client would resolve dots to another URL.
    complete &&= !/^\.{0,2}$/.test(text)
    return encodeURIComponent(Buffer.from(text).toString())
  })
  return complete ? segments.join('/') : undefined
}

/** Gives the URL that reads a result again, if the result shows an id. */
export function compileLocator(
  plan: Plan,
): ((value: unknown, request: ServiceRequest) => string | undefined) | undefined {
  const location = locationOf(plan)
  if (!location) return undefined
  const {
    operation: { url },
    pathNames,
  } = location.reader
  const encode = encoderOf(location.id.model)
  const start = pathNames.length === 1 ? encodeURI(url.slice(0, -':id'.length)) : undefined
  return (value, request) => {
    const id = encode((value as { id?: unknown }).id)
    return start !== undefined && typeof id === 'number' ? start + id : fillUrl(url, { ...request.params, id })
  }
}
