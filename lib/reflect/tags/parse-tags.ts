// The text of one comment: its description, its tags, and what is wrong with each.

import type { Problem } from '../../errors.ts'
import type { Tag } from '../../manifest/manifest.ts'
import { nearest } from '../../manifest/spelling.ts'
import { type Place, TAGS, type TagRule } from '../../manifest/tags.ts'
import type { Vocabulary } from '../../manifest/vocabulary.ts'

export interface WrittenTag extends Tag {
  beginsLine: boolean
  /** Something other than a space follows the name, as in `@roles:admin`. */
  joined: boolean
}

type Fault = Pick<Problem, 'code' | 'message' | 'tag'>

/** JSDoc and TSDoc tags that resemble ours and are not misspellings of them. */
const STANDARD = new Set(
  'param returns return throws see since todo note author async type typedef template property prop this file remarks link summary description defaultValue override extends implements satisfies callback import enum member mixin static global alias'.split(
    ' ',
  ),
)

/** What other tools call our tags. */
const SYNONYMS = new Map(
  Object.entries({
    min: 'minimum',
    max: 'maximum',
    regex: 'pattern',
    int: 'integer',
    rolesallowed: 'roles',
    authenticated: 'auth',
    authorized: 'auth',
  }),
)

const PLACES: Record<Place, string> = {
  service: 'a service class',
  method: 'a served method',
  parameter: 'a parameter',
  field: 'a field',
  type: 'a type',
}

export function parseComment(comment: string): { description: string; tags: WrittenTag[] } {
  const text = comment
    .replace(/^\/(?:\*+|\/+)|\*+\/$/g, '')
    .split(/\r?\n/)
    .map((line) => line.replace(/^\s*\*+ ?/, '').trimEnd())
    .join('\n')
  // `@scope/package` in prose is not a tag.
  const marks = [...text.matchAll(/(?<=^|\s)@([A-Za-z][\w-]*)(?![\w/-])/g)]
  const tags = marks.map((mark, index): WrittenTag => {
    const rest = text.slice(mark.index + mark[0].length, marks[index + 1]?.index)
    return {
      name: mark[1] as string,
      text: rest.trim(),
      beginsLine: /(?:^|\n)[ \t]*$/.test(text.slice(0, mark.index)),
      joined: /^\S/.test(rest),
    }
  })
  return { description: text.slice(0, marks[0]?.index).trim(), tags }
}

/** The tag of ours that this name is, or is a misspelling of. */
export function intendedTag(name: string, featureTags: string[]): string | undefined {
  if (TAGS.has(name) || featureTags.includes(name)) return name
  if (STANDARD.has(name)) return undefined
  return SYNONYMS.get(name.toLowerCase()) ?? nearest(name, [...featureTags, ...TAGS.keys()])
}

const GUARD = '(roles?|public|auth|hidden|readOnly|writeOnly)'
// The last part leaves addresses such as admin@public.example alone.
const OBSCURED = new RegExp(`@[ \\t]+${GUARD}\\b|[^\\s\`*/'"]@${GUARD}(?![\\w/-]|\\.\\w)|(?<!\`)@(roles)[-/]`, 'i')

/** A tag that guards data, written so that no parser would see it: `@ roles`, `{@hidden}`, `users.@roles a`. */
export function obscuredAccessTag(comment: string): Fault | undefined {
  const name = OBSCURED.exec(comment)?.slice(1).find(Boolean)
  if (name === undefined) return undefined
  const tag = intendedTag(name, [])
  return { code: 'FST_SVC_INVALID_TAG', tag, message: `Write @${tag} at the start of a line, as a word of its own.` }
}

export function faultOf(tag: WrittenTag, place: Place, earlier: Tag[], { tags }: Vocabulary): Fault | undefined {
  // The words of a feature's tag are checked when it is planned.
  const rule: TagRule | undefined = Object.hasOwn(tags, tag.name)
    ? { places: tags[tag.name] as Place[], text: 'optional', repeats: true }
    : TAGS.get(tag.name)
  const invalid = (why: string, code: Fault['code'] = 'FST_SVC_INVALID_TAG'): Fault => ({
    code,
    tag: tag.name,
    message: `@${tag.name} ${why}`,
  })
  if (!rule) {
    const meant = intendedTag(tag.name, Object.keys(tags))
    const message = `Unknown tag @${tag.name}. Did you mean @${meant}? If not, rename it or put it in backticks.`
    return meant ? { code: 'FST_SVC_UNKNOWN_TAG', tag: meant, message } : undefined
  }
  if (!rule.places.includes(place)) {
    const homes = rule.places.map((home) => PLACES[home]).join(' or ')
    return invalid(`has no effect on ${PLACES[place]}. Move it to ${homes}.`, 'FST_SVC_MISPLACED_TAG')
  }
  if (rule.text === 'prose') return undefined
  if (tag.joined) return invalid('must be followed by a space.')
  if (tag.name === 'public' && !tag.beginsLine) return invalid('must begin its line. In prose, put it in backticks.')
  if (rule.text === 'none' && tag.text) return invalid('takes no text. Put the description before the tags.')
  if (rule.text === 'line' && !tag.text) return invalid('needs a value.')
  if (tag.text.includes('\n')) return invalid('takes one line. Put the description before the tags.')
  if (
    tag.name === 'roles' &&
    !/^[\p{L}\p{N}_][\p{L}\p{N}_:./*-]*(?:[\s,]+[\p{L}\p{N}_][\p{L}\p{N}_:./*-]*)*$/u.test(tag.text)
  ) {
    return invalid('takes role names separated by spaces, with no quotes or brackets.')
  }
  if (!rule.repeats && earlier.some(({ name }) => name === tag.name)) return invalid('is given twice. Keep one.')
  const rivals = tag.name === 'public' ? ['roles', 'auth'] : ['roles', 'auth'].includes(tag.name) ? ['public'] : []
  const rival = earlier.find(({ name }) => rivals.includes(name))
  // The fault is that of the tag that closes, so that it is kept wherever such tags count.
  return (
    rival && {
      ...invalid(`can't stand beside @${rival.name}. Keep one.`),
      tag: tag.name === 'public' ? rival.name : tag.name,
    }
  )
}
