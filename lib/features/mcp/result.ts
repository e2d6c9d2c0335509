// A route's answer as the result of a tool.

import { STATUS_CODES } from 'node:http'
import { text as readText } from 'node:stream/consumers'
import type { CallToolResult } from '@modelcontextprotocol/server'
import type { LightMyRequestResponse } from 'fastify'
import type { Output } from '../../plan/plan.ts'
import type { Profile } from '../../plan/seam/profile.ts'
import { fieldOf, type Model, wireOf } from '../../schema/model/model.ts'

const REDIRECTED: Model = { kind: 'object', fields: [fieldOf('redirectedTo')] }

/** Revisions of the protocol before 2026 take only an object. Every revision gets the same one. */
const isWrapped = (model: Model): boolean => {
  const wire = wireOf(model)
  return wire.kind !== 'object' || wire.admits !== undefined
}

/** Undefined where there is never any data. */
export function resultModelOf({ value, redirects, mayBeEmpty }: Output): Model | undefined {
  const isOpen = value?.kind === 'unknown'
  const data: Model | undefined =
    value && isWrapped(value) ? { kind: 'object', fields: [fieldOf('result', value, isOpen)] } : value
  if (!redirects) return data
  if (data) return { kind: 'union', members: [data, REDIRECTED] }
  return { kind: 'object', fields: [fieldOf('redirectedTo', undefined, mayBeEmpty)] }
}

export function refusal(body: object | string): CallToolResult {
  return { isError: true, content: [{ type: 'text', text: typeof body === 'string' ? body : JSON.stringify(body) }] }
}

export const bareRefusal = (statusCode: number, message: string): CallToolResult =>
  refusal({ statusCode, error: STATUS_CODES[statusCode], message })

/** The text is for clients that do not read structured content. */
const success = (data: object): CallToolResult => ({
  structuredContent: data as Record<string, unknown>,
  content: [{ type: 'text', text: JSON.stringify(data) }],
})

export async function resultOf(
  answer: LightMyRequestResponse,
  output: Output,
  profile: Profile,
): Promise<CallToolResult> {
  const { value, redirects } = output
  const status = answer.statusCode
  const { location } = answer.headers
  const type = String(answer.headers['content-type'] ?? '')
  // A result of an unknown type may be a stream, which is not for a tool and may never end.
  const isStream = status < 300 && type !== '' && !type.includes('json')
  if (isStream) answer.raw.res.destroy()
  const stream = answer.stream().on('error', () => {})
  const text = isStream ? '' : await readText(stream)
  const isJson = /json(?:;|$)/.test(type) && text !== ''
  if (status >= 400 || status === profile.refusal?.status) return isJson ? refusal(text) : bareRefusal(status, text)
  if (status >= 300) {
    // A hook that sends a browser to a log-in page has refused the call.
    return redirects && location
      ? success({ redirectedTo: location })
      : bareRefusal(status, `The call was sent to ${location}.`)
  }
  if (!value) return redirects ? success({}) : { content: [{ type: 'text', text: 'Done.' }] }
  if (value.kind === 'unknown' && type === '') return success({})
  if (!isJson) return bareRefusal(status, 'The call was made, and its answer is not the data that the tool declares.')
  const data = JSON.parse(text)
  if (data === null && value.kind !== 'unknown') return bareRefusal(404, 'Not found.')
  return success(isWrapped(value) ? { result: data } : data)
}
