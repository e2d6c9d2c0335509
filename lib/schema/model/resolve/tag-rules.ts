// Turns constraint tags, such as `@minLength`, into the rules of a model.

import { DeclarationError, messageOf } from '../../../errors.ts'
import type { Doc, Tag } from '../../../manifest/manifest.ts'
import { tagTexts } from '../../../manifest/tags.ts'
import { withArticle } from '../../../manifest/wording.ts'
import { soleMemberOf } from '../look-ups.ts'
import { childrenOf, type Model, wireOf } from '../model.ts'
import { mapChildren, withRules } from '../rewrite.ts'
import { BOUNDS, type Rules } from '../rules.ts'
import { comparable, parseDate } from '../strings/dates.ts'
import { compilePattern, flaggedPattern } from '../strings/patterns.ts'
import { formatTest } from '../strings/string-formats.ts'

/** The rules that each kind of model takes. */
const RULES_BY_KIND: Record<string, readonly string[]> = {
  number: ['integer', 'multipleOf', ...BOUNDS],
  date: BOUNDS,
  bigint: BOUNDS,
  string: ['minLength', 'maxLength', 'pattern', 'format', 'trim'],
  array: ['minItems', 'maxItems', 'uniqueItems'],
  file: ['maxSize', 'accept'],
}
const RULE_NAMES = new Set(Object.values(RULES_BY_KIND).flat())

function need<T>(value: T | undefined | false, { name, text }: Tag, wanted: string): T {
  if (value === undefined || value === false) throw new DeclarationError(`@${name} needs ${wanted}, not "${text}".`)
  return value
}

function parseSize(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmg])i?)?b?$/i.exec(text) ?? []
  return amount ? Math.floor(Number(amount) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase())) : undefined
}

function parseNumber(tag: Tag): number {
  const isNumber = /^-?\d[\d_]*(\.\d+)?(e[+-]?\d+)?$/i.test(tag.text)
  return need(isNumber && Number(tag.text.replaceAll('_', '')), tag, 'a number')
}

function parsePattern({ text, lenient }: Tag): string {
  const [, source, flags = ''] = /^\/(.*)\/([a-z]*)$/.exec(text) ?? []
  // `/api/` may be meant as a path, and a package's comment was written for another tool.
  const isDoubtful = lenient === 'package' || (flags === '' ? !/^\^|\$$/.test(source ?? '') : /[^imsuv]/.test(flags))
  if (source !== undefined && isDoubtful)
    throw new DeclarationError(
      '@pattern takes a regular expression without slashes, or with them and the flags i, m, s, u or v. Write \\/ for a leading slash.',
    )
  const pattern = source === undefined ? text : flaggedPattern(source, flags)
  try {
    compilePattern(pattern)
  } catch (error) {
    throw new DeclarationError(`@pattern: ${messageOf(error)}.`)
  }
  return pattern
}

function ruleOf(tag: Tag, { kind, rules = {} }: Model): Rules {
  const { name, text } = tag
  if (name === 'integer' && tag.lenient === 'followed' && !rules.integer) return { integer: true, asDouble: true }
  if (['integer', 'trim', 'uniqueItems'].includes(name)) return { [name]: true }
  if (name === 'format')
    return { format: need(formatTest(text) && text, tag, 'a known format, such as email, url or uuid') }
  if (name === 'accept') {
    const accept = text.toLowerCase().split(/[\s,]+/)
    const isValid = accept.every((type) => /^(?:\.\w+|[\w.+-]+\/(?:\*|[\w.+-]+))$/.test(type))
    return { accept: need(isValid && accept, tag, 'media types or extensions, such as image/* or .pdf') }
  }
  if (name === 'pattern') return { patterns: [...new Set([...(rules.patterns ?? []), parsePattern(tag)])] }
  if (name === 'multipleOf')
    return { multipleOf: need(parseNumber(tag) > 0 && parseNumber(tag), tag, 'a positive number') }
  let bound: number | string
  if (name === 'maxSize') bound = need(parseSize(text), tag, 'a size such as 5MB')
  else if (kind === 'date') bound = need(parseDate(text) && text, tag, 'a date such as 2026-03-04')
  else if (kind === 'bigint') bound = need(/^-?\d+$/.test(text) && text, tag, 'a whole number')
  else bound = kind === 'number' ? parseNumber(tag) : need(/^\d+$/.test(text) && Number(text), tag, 'a count')
  // A field can tighten the bound of its alias, never loosen it.
  const earlier = rules[name as 'minimum']
  const tighter =
    earlier === undefined || comparable(kind, bound) > comparable(kind, earlier) === /^min|Minimum/.test(name)
  return { [name]: tighter ? bound : earlier }
}

/** Puts a rule on every part of the model that it fits. Returns the same model if there is none. */
function constrain(model: Model, tag: Tag): Model {
  if (RULES_BY_KIND[model.kind === 'tuple' ? 'array' : model.kind]?.includes(tag.name))
    return { ...withRules(model, ruleOf(tag, model)), name: undefined }
  // On a list, a length could be meant for the list or for its items.
  const isForItems = model.kind === 'array' && !tag.name.endsWith('Length')
  if (model.kind !== 'union' && model.kind !== 'custom' && !isForItems) return model
  const copy = mapChildren(model, (part) => constrain(part, tag))
  const isChanged = childrenOf(copy).some((part, index) => part !== childrenOf(model)[index])
  return isChanged ? { ...copy, name: undefined } : model
}

/** `@message text` is for any rule, and `@message minLength: text` for one. */
function withMessage(model: Model, text: string): Model {
  const [, rule = '', rest] = /^(\w+): +(.+)/.exec(text) ?? []
  const named = RULE_NAMES.has(rule) || ['required', 'type', 'enum'].includes(rule)
  const own = withRules(model, {
    messages: { ...model.rules?.messages, [named ? rule : '']: named ? (rest as string) : text },
  })
  const goesInside = own.kind === 'array' ? own.items.kind !== 'ref' : own.kind !== 'tuple'
  return goesInside ? mapChildren(own, (part) => withMessage(part, text)) : own
}

function applyRule(model: Model, tag: Tag): Model {
  const constrained = constrain(model, tag)
  if (constrained !== model) return constrained
  const hint =
    model.kind === 'array' && tag.name.endsWith('Length')
      ? ` For the list use @${tag.name.replace('Length', 'Items')}; for its items, tag a type alias.`
      : ''
  const present = soleMemberOf(model) ?? model
  const kind = present.kind === 'ref' ? 'recursive type' : wireOf(present).kind
  const fitting = Object.keys(RULES_BY_KIND).filter((each) => RULES_BY_KIND[each]?.includes(tag.name))
  throw new DeclarationError(
    `@${tag.name} applies to ${fitting.map(withArticle).join(' or ')}, and this is ${withArticle(kind)}.${hint}`,
  )
}

/** Told of a lenient tag that can't be honoured, and why. */
export type OnSkippedTag = (tag: Tag, reason: string) => void

export function applyRules(start: Model, doc: Doc, onSkipped: OnSkippedTag = () => {}): Model {
  let model = start
  for (const tag of doc.tags?.filter(({ name }) => RULE_NAMES.has(name)) ?? []) {
    try {
      model = applyRule(model, tag)
    } catch (error) {
      if (!tag.lenient) throw error
      onSkipped(tag, messageOf(error))
    }
  }
  return tagTexts(doc, 'message').reduce(withMessage, model)
}
