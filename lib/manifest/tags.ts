// The tags that the plugin knows, where each may stand, and how to ask a doc for one.
import type { Doc, Member, Shape } from './manifest.ts'
import { docsOf } from './shapes.ts'

export type Place = 'service' | 'method' | 'parameter' | 'field' | 'type'

export interface TagRule {
  places: Place[]
  /** `none`: a flag. `line`: one line is needed. `optional`: one line, or none. `prose`: any text. */
  text: 'none' | 'line' | 'optional' | 'prose'
  repeats?: boolean
}

function define(names: string, places: Place[], text: TagRule['text'], repeats = false): [string, TagRule][] {
  return names.split(' ').map((name) => [name, { places, text, repeats }])
}

const VALUE: Place[] = ['field', 'type', 'parameter']
const ROUTE: Place[] = ['service', 'method']

export const TAGS: ReadonlyMap<string, TagRule> = new Map([
  ...define('service', ['service'], 'none'),
  ...define('path style parent scope', ['service'], 'line'),
  ...define('public auth etag', ROUTE, 'none'),
  ...define('roles module action cache', ROUTE, 'line'),
  ...define('use skip', ROUTE, 'line', true),
  ...define('ignore internal private protected', [...ROUTE, ...VALUE], 'prose'),
  ...define('segments', ['method'], 'none'),
  ...define('status produces jsvar', ['method'], 'line'),
  ...define('route name header cookie query body only omit show', ['method'], 'line', true),
  ...define('codec validate', ['method', ...VALUE], 'line', true),
  ...define('integer uniqueItems trim', VALUE, 'none'),
  ...define('readOnly writeOnly hidden', ['field', 'type'], 'none'),
  ...define('minimum maximum exclusiveMinimum exclusiveMaximum multipleOf', VALUE, 'line'),
  ...define('minLength maxLength pattern format minItems maxItems default field', VALUE, 'line'),
  ...define('maxSize accept', ['method', ...VALUE], 'line'),
  ...define('message', VALUE, 'line', true),
  ...define('currentUser', ['type'], 'none'),
  ...define('example deprecated', [...ROUTE, ...VALUE], 'prose', true),
])

export function tagTexts(doc: Doc | undefined, name: string): string[] {
  return doc?.tags?.filter((tag) => tag.name === name).map((tag) => tag.text) ?? []
}

export function tagText(doc: Doc | undefined, name: string): string | undefined {
  return doc?.tags?.find((tag) => tag.name === name)?.text
}

export function hasTag(doc: Doc | undefined, ...names: string[]): boolean {
  return doc?.tags?.some((tag) => names.includes(tag.name)) ?? false
}

/** The words of every such tag. Commas separate words as spaces do. */
export function tagWords(doc: Doc | undefined, name: string): string[] {
  return doc?.tags
    ? (tagTexts(doc, name)
        .join()
        .match(/[^\s,]+/g) ?? [])
    : []
}

/** A class or a method states one of these, or inherits it. */
export const ACCESS_TAGS = ['roles', 'public', 'auth']
export const ROUTE_GUARDS = [...ACCESS_TAGS, 'use', 'skip', 'module', 'action']
export const VALUE_GUARDS = ['hidden', 'writeOnly', 'readOnly']
export const IGNORE_TAGS = ['ignore', 'internal', 'private', 'protected']

/** These say which values are valid. */
export const CONSTRAINT_TAGS = `integer uniqueItems trim minimum maximum exclusiveMinimum exclusiveMaximum multipleOf
  minLength maxLength pattern format minItems maxItems message validate`.split(/\s+/)

/** A fault in one of these stops start-up wherever the tag stands. */
export const GUARD_TAGS = [...ROUTE_GUARDS, ...VALUE_GUARDS, ...IGNORE_TAGS, 'currentUser', 'only', 'omit']

/** No one writes this tag. The reader puts it on a field that may hold another field's secret. */
export const WITHHELD = 'withheld'

/** Nor this one. Its text says why a request can't give the value. */
export const UNREADABLE = 'unreadable'

/** Nor this one. The field's guards may not be its own, and its text says where they were taken from. */
export const GUESSED = 'guessed'

/** Nor can anyone write this one, which is followed by the word of a `Provided`. */
export const PROVIDED = 'provided/'

/** A field with one of these is not sent. */
export const SECRET_TAGS = ['hidden', 'writeOnly', WITHHELD, ...IGNORE_TAGS]

export function isSecretField({ doc, type }: Member, types: Record<string, Shape>): boolean {
  return [doc, ...docsOf(type, types, 'output')].some((each) => hasTag(each, ...SECRET_TAGS))
}

/** A misspelt `@service` must be reported, not taken for no tag. */
export function isMeantAsService(doc: Doc): boolean {
  return hasTag(doc, 'service') || Boolean(doc.problems?.some(({ tag }) => tag === 'service'))
}

/** Whether a method says that it is meant to be a route. A package's `@name` was written for another tool. */
export function isExposed({ tags = [] }: Doc): boolean {
  return tags.some(({ name, lenient }) => !lenient && ['expose', 'route', 'name'].includes(name))
}

export function isIgnored(doc: Doc): boolean {
  return hasTag(doc, ...IGNORE_TAGS)
}

/** One doc with all that these say, at the place of the first. */
export function mergeDocs(first: Doc, ...others: Doc[]): Doc {
  const all = [first, ...others]
  const tags = all.flatMap((doc) => doc.tags ?? [])
  const problems = all.flatMap((doc) => doc.problems ?? [])
  const warnings = all.flatMap((doc) => doc.warnings ?? [])
  return {
    ...first,
    ...(tags.length > 0 && { tags }),
    ...(problems.length > 0 && { problems }),
    ...(warnings.length > 0 && { warnings }),
  }
}
