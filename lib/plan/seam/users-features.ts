// The option `features`: its checks, and the parameters that it provides.

import type { Feature } from '../../api/feature.ts'
import type { Interceptor } from '../../api/hooks.ts'
import { DeclarationError } from '../../errors.ts'
import { requestScopeOf } from '../../injection/request-scope.ts'
import { suggest } from '../../manifest/spelling.ts'
import { TAGS } from '../../manifest/tags.ts'
import { callable, listOf, matching, must, objectOf, openObjectOf, recordOf, required, text } from '../checks/values.ts'
import { bindingsFrom, type Plan } from '../plan.ts'
import type { Addition } from './addition.ts'
import type { BuiltIn } from './built-in.ts'

/** The reader gives these a meaning too. */
const JSDOC_TAGS = ['param', 'returns', 'throws', 'key']

const places = must(
  "a list of 'service' or 'method'",
  (value) =>
    Array.isArray(value) && value.length > 0 && value.every((place) => place === 'service' || place === 'method'),
)
const tag = objectOf({ on: required(places), words: listOf(matching('one word', /^[^\s,]+$/)) })

const misplaced = must('returned by plan', () => false)

export const feature = openObjectOf({
  name: required(text),
  tags: recordOf(tag),
  parameters: recordOf(callable),
  plan: callable,
  start: callable,
  around: misplaced,
  hooks: misplaced,
})

const parameterNamesOf = ({ parameters }: Feature): string[] => Object.keys(parameters ?? {})

/** Two features with one tag or one parameter would each take what is meant for the other. */
export function clashesOf(own: readonly Feature[], builtIn: BuiltIn[]): string[] {
  const ours = [...TAGS.keys(), ...JSDOC_TAGS, ...builtIn.flatMap(({ looseTags = [] }) => looseTags)]
  const tags = own.flatMap((each) => Object.keys(each.tags ?? {}))
  const claims = [
    ...tags.map((name) => `the tag @${name}`),
    ...own.flatMap(parameterNamesOf).map((name) => `the parameter ${name}`),
  ]
  return [
    ...tags
      .filter((name) => ours.includes(name) || !/^[A-Za-z][\w-]*$/.test(name))
      .map((name) => `A feature can't have the tag @${name}: it is the plugin's, or no name. Choose another.`),
    ...claims
      .filter((claim, index) => claims.indexOf(claim) !== index)
      .map((claim) => `Two features have ${claim}. Rename one.`),
  ]
}

function provideTo({ input, additions }: Plan, features: readonly Feature[]): Addition | undefined {
  const needs = [...input.scoped, ...additions.flatMap((each) => each.needs ?? [])]
  const bindings = bindingsFrom(input, 'provided')
  const providers = [...new Set([...bindings, ...needs].flatMap(({ word }) => word ?? []))].map((word) => {
    const { parameters } = features.find((each) => Object.hasOwn(each.parameters ?? {}, word)) ?? {}
    if (parameters) return { word, parameters }
    const hint = suggest(word, features.flatMap(parameterNamesOf))
    throw new DeclarationError(`No feature provides the parameter "${word}". ${hint}`, 'FST_SVC_UNKNOWN_NAME')
  })
  const around: Interceptor = async (call, next) => {
    const scope = needs.length > 0 ? Object.assign(requestScopeOf(call.request), { user: call.user }) : undefined
    for (const { word, parameters } of providers) {
      const value = await parameters[word]?.(call.request, call.user)
      scope?.provided.set(word, value)
      for (const binding of bindings) if (binding.word === word) call.args[binding.index] = value
    }
    return next()
  }
  const isNeeded = providers.length > 0 || needs.some(({ builtin }) => builtin === 'user')
  return isNeeded ? { around, identifies: true } : undefined
}

/** The user's features with their public members alone, after one that fills the parameters for them all. */
export function adoptFeatures(features: readonly Feature[] = []): BuiltIn[] {
  return [
    { name: 'parameters', planServices: () => ({ additionTo: (plan) => provideTo(plan, features) }) },
    ...features.map((each) => ({
      name: each.name,
      tags: each.tags,
      plan: each.plan?.bind(each),
      start: each.start?.bind(each),
    })),
  ]
}
