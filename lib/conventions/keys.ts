// `@key slug`: the parameter that takes the place of `id`.
// A program may have a `@key` of its own, so the reader does not check this tag, and what is odd about it is a warning.
import type { MethodInfo, ServiceInfo } from '../manifest/manifest.ts'
import { isController } from '../manifest/service-names.ts'
import { builtinOf } from '../manifest/shapes.ts'
import { nearest, suggest } from '../manifest/spelling.ts'
import { hasTag, tagTexts } from '../manifest/tags.ts'
import { capitalized } from '../manifest/wording.ts'
import { camel, singular, withoutNoun, wordsOf } from './names.ts'

/** What a service knows of one that it is nested in. */
export interface Parent {
  key: string
  noun: string[]
  /** The name of its class, if that is served. */
  service?: string | undefined
}

function parameterNamesOf({ methods }: ServiceInfo): string[] {
  const sent = methods.flatMap(({ parameters }) => parameters).filter(({ type }) => type.kind !== 'builtin')
  return [...new Set(sent.map(({ name }) => name))]
}

export function keyOf(service: ServiceInfo, isResource: boolean): string {
  const stated = isResource ? tagTexts(service.doc, 'key') : []
  return stated.find((name) => parameterNamesOf(service).includes(name)) ?? 'id'
}

/** Whether it shows the user's own record, as `UserController.show(currentUser)` does, and no method takes a key. */
export function isSingleResource(service: ServiceInfo, key: string, nouns: string[][]): boolean {
  const showsOwn = ({ name, doc, parameters }: MethodInfo): boolean =>
    ['show', ...(isController(service.name) ? [] : ['find', 'get'])].includes(
      withoutNoun(wordsOf(name), nouns).join('-'),
    ) &&
    !hasTag(doc, 'route', 'name') &&
    parameters.length > 0 &&
    parameters.every(({ type }) => builtinOf(type) === 'user')
  return !service.takesRecords && service.methods.some(showsOwn) && !parameterNamesOf(service).includes(key)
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
    // A feature may take it for a field of the rows.
    if (text === key || (service.takesRecords && !names.includes(word))) return []
    if (!isResource) return names.includes(word) ? '@key counts only on a resource. Add @style resource.' : []
    if (names.includes(word)) return `@key ${word} has no effect. Give one @key, with one name and no other text.`
    return `@key has no effect, since no method has a parameter named "${word}". ${suggest(word, names)}`
  })
}

/** A parameter that was plainly meant for the parent's key would be looked for in the query or the body. */
export function parentWarnings({ name, parameters }: MethodInfo, pathNames: string[], parents: Parent[]): string[] {
  const names = parameters.map((each) => each.name)
  return parents.flatMap((parent) => {
    const parameter = parameterOf(parent)
    const mistaken = parent.key === 'id' ? [] : [parameterOf({ ...parent, key: 'id' }), parent.key]
    const found = names.find((each) => mistaken.includes(each) && !pathNames.includes(each))
    if (!found || names.includes(parameter) || !pathNames.includes(parameter)) return []
    return `${found} of ${name} does not come from the path. To receive the parent's key, name it ${parameter}.`
  })
}

export function keyWarnings(service: ServiceInfo, { key, style }: { key: string; style: string }): string[] {
  const onMethods = service.methods
    .filter(({ doc, parameters }) => parameters.some(({ name }) => name !== key && tagTexts(doc, 'key').includes(name)))
    .map(({ name }) => `@key has no effect on the method ${name}. Move it to the class.`)
  return [...tagWarnings(service, key, style === 'resource'), ...onMethods]
}
