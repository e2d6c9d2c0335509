// Compares how an operation fails.

import { type ListedError, NOT_FOUND_CODE } from '../../openapi/errors.ts'
import type { Json } from '../../schema/model/typebox/dialect.ts'
import type { Comparer, Finding } from './content.ts'

const listedIn = (operation: Json): ListedError[] => operation['x-errors'] ?? []

/** A 404 that only a typed error brings is no missing result. */
function mayFindNothing(operation: Json): boolean {
  const codes = listedIn(operation).flatMap(({ code, status }) => (status === 404 ? code : []))
  return operation.responses?.[404] !== undefined && (codes.length === 0 || codes.includes(NOT_FOUND_CODE))
}

/** What any error looks like. Where typed ones stand beside it, it comes last. */
function generalContentOf(operation: Json): Json {
  const entries = Object.entries<Json>(operation.responses?.default?.content ?? {})
  return Object.fromEntries(entries.map(([type, { schema }]) => [type, { schema: schema?.anyOf?.at(-1) ?? schema }]))
}

const NO_DATA = { type: 'object', properties: {} }

function compareError(was: ListedError, is: ListedError, comparer: Comparer): Finding[] {
  const name = `the error ${was.code}`
  const statusOf = ({ status }: ListedError): number | string => status ?? 'any status'
  const moved = { text: `${name} had ${statusOf(was)}, and now has ${statusOf(is)}`, breaks: was.status !== undefined }
  return [
    ...(was.status === is.status ? [] : [moved]),
    ...comparer.schemas(name, was.body ?? NO_DATA, is.body ?? NO_DATA, false),
  ]
}

export function compareErrors(before: Json, after: Json, comparer: Comparer): Finding[] {
  const typedIn = (operation: Json): ListedError[] => listedIn(operation).filter(({ code }) => code !== NOT_FOUND_CODE)
  const [was, is] = [typedIn(before), typedIn(after)]
  const added = is.filter(({ code }) => !was.some((other) => other.code === code))
  const findings = was.flatMap((error): Finding[] => {
    const current = is.find(({ code }) => code === error.code)
    if (current) return compareError(error, current, comparer)
    // A renamed class has another code, which callers would no longer know.
    const heir = added.find(({ status }) => status === error.status)
    const text = heir
      ? `the error ${error.code} has given way to ${heir.code}`
      : `the error ${error.code} is no longer thrown`
    return [{ text, breaks: heir !== undefined }]
  })
  if (mayFindNothing(after) && !mayFindNothing(before))
    findings.push({ text: 'the result can now be missing (404)', breaks: true })
  const hasGeneral = before.responses?.default !== undefined
  return [
    ...findings,
    ...added.map(({ code }) => ({ text: `the error ${code} was added`, breaks: false })),
    ...(hasGeneral ? comparer.content('an error', generalContentOf(before), generalContentOf(after), false) : []),
  ]
}
