import type { MethodInfo } from '../../manifest/manifest.ts'
import { joinPath, partsByPath } from '../../schema/model/field-paths.ts'
import type { Model } from '../../schema/model/model.ts'
import { finderOf } from '../../schema/model/search.ts'
import type { Returns } from '../output.ts'

function warningsAt(part: Model, path: string): string[] {
  if (part.kind === 'unknown' && part.accidental) {
    const holder = path.replace(/\.?\*$/, '')
    if (holder)
      return [`sends ${holder} unfiltered, since its type is any or object. Declare its type, or write unknown.`]
    return [
      'sends its result unfiltered, since its type is or holds any or object. Declare its type, or write unknown.',
    ]
  }
  if (part.kind !== 'object' || !part.doubts) return []
  const unsent = [...part.doubts].filter(([name]) => !part.fields.some((field) => field.name === name))
  return unsent.map(([name, doubt]) => `does not send ${joinPath(path, name)}: ${doubt}`)
}

/** What is amiss with a result type as a whole. The sentence lacks the method's name. */
export function typeWarning({ result }: MethodInfo, { value }: Returns): string | undefined {
  if (result.kind === 'any') return 'returns any, so all that it returns is sent unfiltered. Declare its type.'
  const isEmpty = value?.kind === 'object' && !value.index && value.fields.length === 0
  if (isEmpty && value.concealed?.size) return 'returns a type whose fields are all withheld, so {} is sent.'
  return isEmpty ? 'returns a type with no fields, so {} is sent. Declare its type.' : undefined
}

const doubtfulIn = finderOf((part) => warningsAt(part, '').length > 0)

export function modelWarnings(model: Model, under = ''): string[] {
  if (doubtfulIn(model).length === 0) return []
  return [...partsByPath(model)].flatMap(([part, path]) => warningsAt(part, path ? joinPath(under, path) : under))
}

/** Where a part of a result will hold more or less than its author may think. Each sentence lacks the method's name. */
export function fieldWarnings({ result }: MethodInfo, { value, item, view }: Returns): string[] {
  const models = result.kind === 'any' ? [] : [value, item, view].filter((model) => model !== undefined)
  return models.flatMap((model) => modelWarnings(model))
}
