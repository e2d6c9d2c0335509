// What callers that see no URLs, such as a generated client, call a service and an argument.
import { camel, nounOf } from '../../conventions/names.ts'
import type { Binding } from '../plan.ts'

const uncapitalized = (name: string): string => name.replace(/^./, (first) => first.toLowerCase())

/** `order` for OrderService, or `orderService` if another has that noun too. */
export function serviceKeysOf(names: string[]): string[] {
  const nouns = names.map((name) => camel(nounOf(name)))
  return nouns.map((noun, index) =>
    nouns.indexOf(noun) === nouns.lastIndexOf(noun) ? noun : uncapitalized(names[index] as string),
  )
}

/** A destructured parameter is called after its type, or else after its place in the request. */
export function wantedName({ parameter, destructured, from, field, builtin }: Binding): string {
  if (!destructured) return parameter
  if (field.model.name) return uncapitalized(field.model.name)
  return from === 'field' ? 'fields' : (builtin ?? from)
}

/** The wanted name, with a number if it is taken. It is taken afterwards. */
export function takeName(wanted: string, taken: Set<string>): string {
  let name = wanted
  for (let count = 2; taken.has(name); count++) name = `${wanted}${count}`
  taken.add(name)
  return name
}
