// What the hosts and the model APIs take, where that is less than the protocol allows, and what their models send.
import type { Limits } from '../../api/limits.ts'
import { choicesOf, defaultOf, type Field, isNullable, type Model } from '../../schema/model/model.ts'
import { leadsToCycle } from '../../schema/model/search.ts'
import { isRecord } from '../../schema/model/values.ts'
import { checkDepth } from '../../schema/read/depth.ts'

/** OpenAI and Gemini take 64 characters. Gemini wants a letter or an underscore first. */
const TOOL_NAME = /^[A-Za-z_][\w-]{0,63}$/
/** Anthropic checks the names at the top of an input schema. */
const ARGUMENT_NAME = /^[\w.-]{1,64}$/

/** Why a host may refuse a tool. Each name is part of the API, so none is changed in silence. */
export function doubtsAbout(name: string, fields: Field[]): string[] {
  const misnamed = fields.filter((field) => !ARGUMENT_NAME.test(field.name))
  const recursive = fields.filter(({ model }) => leadsToCycle(model))
  return [
    ...(TOOL_NAME.test(name) ? [] : [`${name}: its name is longer than 64 characters, or starts with a digit.`]),
    ...misnamed.map((field) => `${name}: ${field.name} is not made of up to 64 ASCII letters, digits and underscores.`),
    ...recursive.map((field) => `${name}: the type of ${field.name} refers to itself. Take one without the relations.`),
  ]
}

const isStructure = ({ kind }: Model): boolean => kind === 'object' || kind === 'array' || kind === 'tuple'

/** A model in strict mode must give every field, and gives null for one that it would leave out. */
const meansLeftOut = (field: Field): boolean =>
  (field.optional || defaultOf(field) !== undefined) &&
  !isNullable(field.model) &&
  !choicesOf(field.model).some(({ kind }) => kind === 'unknown')

function unquoted(text: string, limits: Limits): unknown {
  let value: unknown
  try {
    value = /^\s*[[{]/.test(text) ? JSON.parse(text) : text
  } catch {
    return text
  }
  checkDepth(value, limits, 0)
  return value
}

function itemsAt(choice: Model, index: number): Model[] {
  const item = choice.kind === 'tuple' ? (choice.items[index] ?? choice.rest) : choice.kind === 'array' && choice.items
  return item ? choicesOf(item) : []
}

/**
 * A value as its sender meant it: without a null that the type does not have, and with JSON in a string read
 * where the type has no string. `choices` are what the value may be.
 */
export function asMeant(given: unknown, choices: Model[], limits: Limits): unknown {
  if (!choices.some(isStructure) || choices.some(({ kind }) => kind === 'unknown')) return given
  const takesText = choices.some(
    (choice) => !isStructure(choice) || (choice.kind === 'object' && choice.admits === 'all'),
  )
  const value = typeof given === 'string' && !takesText ? unquoted(given, limits) : given
  const within = (part: unknown, choicesFor: (choice: Model) => Model[]): unknown =>
    asMeant(part, [...new Set(choices.flatMap(choicesFor))], limits)
  if (Array.isArray(value)) return value.map((item, index) => within(item, (choice) => itemsAt(choice, index)))
  if (!isRecord(value)) return value
  const isTagged = (choice: Model): boolean =>
    choice.kind === 'object' &&
    choice.fields.every(
      ({ name, model, optional }) => optional || model.kind !== 'enum' || model.values.includes(value[name] as string),
    )
  // Of a tagged union, only the member that was meant has a say.
  const meant = choices.some(isTagged) ? choices.filter(isTagged) : choices
  const entries = Object.entries(value).flatMap(([name, part]) => {
    const fieldIn = (choice: Model): Field[] => {
      if (choice.kind !== 'object') return []
      const entry = choice.index && { name, model: choice.index.values, optional: false }
      return [choice.fields.find((field) => field.name === name) ?? entry ?? []].flat()
    }
    const fields = meant.flatMap(fieldIn)
    if (part === null && fields.length > 0 && fields.every(meansLeftOut)) return []
    return [[name, within(part, (choice) => fieldIn(choice).flatMap(({ model }) => choicesOf(model)))]]
  })
  return Object.fromEntries(entries)
}
