// Generates the code that names a route's own parameters and its method.

import type { FastifyReply } from 'fastify'
import type { Binding, Plan } from '../../plan/plan.ts'
import { literal, propertyIn, Source } from '../../schema/model/generate.ts'
import { CallLife, type CallTerms } from '../call-life.ts'
import { ARGS, type ServiceRequest, USER } from '../request-state.ts'
import { watchReply } from '../response/reply-watch.ts'

export type Collect = (request: ServiceRequest, reply: FastifyReply) => unknown[]
export type CallDirectly = (instance: unknown, request: ServiceRequest, reply: FastifyReply) => unknown

/** Arguments are taken from where hooks may have changed them. */
function argumentOf({ from, key, index, spread }: Binding, terms: CallTerms, source: Source): string {
  if (from === 'user') return `request[${source.refer(USER)}]`
  if (from === 'request') return 'request'
  if (from === 'reply') return `${source.refer(watchReply)}(reply)`
  if (from === 'signal') return `${source.refer(CallLife)}.of(${source.refer(terms)}, request, reply).signal`
  // An interceptor gives it.
  if (from === 'supplied' || from === 'provided') return 'undefined'
  if (from === 'path') return `request.params[${literal(key)}]`
  if (from === 'body') return 'request.body'
  if (from === 'field')
    return `(typeof request.body === 'object' && request.body ? ${propertyIn('request.body', key)} : undefined)`
  return from === 'query' && !spread ? propertyIn('request.query', key) : `request[${source.refer(ARGS)}][${index}]`
}

function argumentsOf({ input }: Plan, terms: CallTerms, source: Source): string[] {
  return input.bindings.map((binding) => {
    const argument = argumentOf(binding, terms, source)
    return binding.variadic ? `...(${argument} ?? [])` : argument
  })
}

/** For a route whose interceptors are to see the arguments. */
export function compileCollect(plan: Plan, terms: CallTerms): Collect {
  const source = new Source()
  return source.compile('request, reply', [`return [${argumentsOf(plan, terms, source)}]`])
}

export function compileDirectCall(plan: Plan, terms: CallTerms): CallDirectly {
  const source = new Source()
  const call = `instance[${literal(plan.operation.method)}]?.(${argumentsOf(plan, terms, source)})`
  return source.compile('instance, request, reply', [`return ${call}`])
}
