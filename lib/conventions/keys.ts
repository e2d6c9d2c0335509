// `@key slug`: the parameter that takes the place of `id`.
// A program may have a `@key` of its own, so the reader does not check this tag, and what is odd about it is a warning.
import type { ServiceInfo } from '../manifest/manifest.ts'
import { nearest, suggest } from '../manifest/spelling.ts'
import { tagTexts } from '../manifest/tags.ts'
import { capitalized } from '../manifest/wording.ts'
import { camel, singular, wordsOf } from './names.ts'

/** What a service knows of one that it is nested in. */
export interface Parent {
  key: string
  noun: string[]
}

function parameterNamesOf({ methods }: ServiceInfo): string[] {
  const sent = methods.flatMap(({ parameters }) => parameters).filter(({ type }) => type.kind !== 'builtin')
  return [...new Set(sent.map(({ name }) => name))]
}

export function keyOf(service: ServiceInfo, isResource: boolean): string {
  const stated = isResource ? tagTexts(service.doc, 'key') : []
  return stated.find((name) => parameterNamesOf(service).includes(name)) ?? 'id'
}

/** `articleId`, or `articleSlug`. A key that has the noun already, as `orderNumber` does, stays as it is. */
export function parameterOf({ key, noun }: Parent): string {
  const [owner, words] = [singular(noun), wordsOf(key)]
  const hasNoun = words.length > owner.length && owner.every((word, index) => words[index] === word)
  return hasNoun ? key : camel(owner) + capitalized(key)
}

function tagWarnings(service: ServiceInfo, key: string, isResource: boolean): string[] {
  const names = parameterNamesOf(service)
  return (service.doc.tags ?? []).flatMap(({ name, text }) => {
    const [word = ''] = text.split(/\s/)
    if (name !== 'key') return nearest(name, ['key']) && names.includes(text) ? `Did you mean @key by @${name}?` : []
    if (text === key) return []
    if (!isResource) return names.includes(word) ? '@key counts only on a resource. Add @style resource.' : []
    if (names.includes(word)) return `@key ${word} has no effect. Give one @key, with one name and no other text.`
    return `@key has no effect, since no method has a parameter named "${word}". ${suggest(word, names)}`
  })
}

/** A parameter that was plainly meant for the parent's key would be looked for in the query. */
function parentWarnings(service: ServiceInfo, key: string, parent: Parent): string[] {
  const parameter = parameterOf(parent)
  const mistaken = [parameterOf({ ...parent, key: 'id' }), parent.key].filter((name) => name !== key)
  return (parent.key === 'id' ? [] : service.methods).flatMap(({ name, parameters, doc }) => {
    const names = parameters.map((each) => each.name)
    const found = names.find((each) => mistaken.includes(each))
    if (!found || names.includes(parameter) || tagTexts(doc, 'route').length > 0) return []
    return `${found} of ${name} does not come from the path. To receive the parent's key, name it ${parameter}.`
  })
}

export function keyWarnings(
  service: ServiceInfo,
  { key, style, parents }: { key: string; style: string; parents: Parent[] },
): string[] {
  const onMethods = service.methods
    .filter(({ doc, parameters }) => parameters.some(({ name }) => name !== key && tagTexts(doc, 'key').includes(name)))
    .map(({ name }) => `@key has no effect on the method ${name}. Move it to the class.`)
  return [
    ...tagWarnings(service, key, style === 'resource'),
    ...onMethods,
    ...parents.flatMap((parent) => parentWarnings(service, key, parent)),
  ]
}
