// A page's `can`: the rules that its user passes.
import type { FastifyRequest } from 'fastify'
import { lifeOf } from '../../routes/call-life.ts'
import { statusOfError } from '../../routes/errors/upstream-errors.ts'
import { type NotedRequest, USER } from '../../routes/request-state.ts'
import { type Asking, compileQuestion, type Facts, factsOf } from './ask.ts'
import type { PageRule } from './plan-checks.ts'

type Can = Record<string, boolean | Record<string, boolean>>

/** A form that is refused is shown before anything is loaded or provided, and a public page may have no user. */
function isAnswerable({ method, sources }: PageRule, { request, user }: Facts, hasRecords: boolean): boolean {
  return sources.every(({ from }, index) => {
    if (from === 'user') return user !== undefined || method.parameters[index]?.optional === true
    if (from === 'provided') return lifeOf(request) !== undefined
    return hasRecords || (from !== 'argument' && from !== 'key')
  })
}

/** `passed` are the facts of the call's own checks, if it had any. */
export function compileCan(
  rules: PageRule[],
  asking: Asking,
): (request: FastifyRequest, passed: Facts | undefined) => Promise<Can> {
  const compiled = rules.map((rule) => ({ rule, ask: compileQuestion(rule, asking) }))
  return async (request: NotedRequest, passed) => {
    const facts = passed ?? factsOf({ request, user: request[USER], args: [] })
    const own: Record<string, boolean> = {}
    const parents: Record<string, Record<string, boolean>> = {}
    for (const { rule, ask } of compiled) {
      const verdicts = rule.parent === undefined ? own : (parents[rule.parent] ?? {})
      if (rule.parent !== undefined) parents[rule.parent] = verdicts
      try {
        verdicts[rule.method.name] = isAnswerable(rule, facts, passed !== undefined) && (await ask(facts)) === true
      } catch (error) {
        if (statusOfError(error, asking.settings.errors) >= 500) throw error
        verdicts[rule.method.name] = false
      }
    }
    return { ...own, ...parents }
  }
}
