// Writes one method of the generated client.

import { parametersOf } from '../../conventions/paths.ts'
import { quote } from '../../manifest/wording.ts'
import { type Binding, bindingsFrom, DECLARED, type Plan, rulesOf } from '../../plan/plan.ts'
import { callersVerbOf, constraintsOf } from '../../plan/routing/calls.ts'
import type { Profile } from '../../plan/seam/profile.ts'
import { childrenOf, choicesOf, mayBeLeftOut } from '../../schema/model/model.ts'
import { bodyOf, entryOf, pathOf, pathValue, rivalsOf, textsOf } from './arguments.ts'
import type { DoubtWriter } from './doubts.ts'
import { comment, indent, keyOf, type ShapeWriter, sourceTextOf, type TypeWriter } from './types.ts'

export interface Writers {
  types: TypeWriter
  shapes: ShapeWriter
  doubts: DoubtWriter
  profile: Profile
  /** Every operation of the server. */
  plans: Plan[]
}

const SENT = [...DECLARED, 'composed'] as const

/** One parameter of a generated method. */
interface Parameter {
  name: string
  type: string
  /** It may be left out, since all after it may. */
  isOptional: boolean
  mayBeUndefined: boolean
  isRest: boolean
}

export function clientParametersOf(plan: Plan, { types }: Writers): Parameter[] {
  const { input, operation } = plan
  const sent = bindingsFrom(input, ...SENT)
  const mayBeLeft = ({ from, field }: Binding): boolean => from === 'cookie' || mayBeLeftOut(field)
  const own = sent.map((binding, index) => ({
    name: binding.parameter,
    type: binding.composition?.clientType ?? types.write(binding.field.model, 'input'),
    isOptional: sent.slice(index).every(mayBeLeft),
    mayBeUndefined: mayBeLeft(binding),
    isRest: binding.variadic,
  }))
  const unbound = parametersOf(operation.url).filter((name) => !pathValue(plan, name))
  const required = { type: 'string | number', isOptional: false, mayBeUndefined: false, isRest: false }
  return [...unbound.map((name) => ({ name, ...required })), ...own]
}

export function declarationOf({ name, type, isOptional, mayBeUndefined, isRest }: Parameter): string {
  if (isRest) return `...${name}: ${type}`
  return isOptional ? `${name}?: ${type}` : `${name}: ${type}${mayBeUndefined ? ' | undefined' : ''}`
}

function parameterList(plan: Plan, writers: Writers): string {
  const parameters = clientParametersOf(plan, writers)
  const list = parameters.map(declarationOf).join(', ')
  const last = parameters.at(-1)
  if (last?.isRest) return `${list} | [...${last.type}, CallOptions]`
  return `${list}${list && ', '}options?: CallOptions`
}

export function resultOf(
  { output }: Plan,
  { types, profile }: Writers,
): { type: string; gives: string[]; isStream: boolean } {
  const { value, item, binary, view, redirects, findsOrNot, jsvar, offers } = output
  const isStream = item !== undefined && offers.some(({ name }) => name === 'ndjson')
  const others = {
    file: binary || (item && !isStream),
    text: view ?? jsvar,
    redirect: redirects,
    nothing: findsOrNot,
    refusal: profile.refusal,
  }
  const gives = Object.entries(others).flatMap(([name, is]) => (is ? name : []))
  if (isStream) return { type: `AsyncIterable<${types.write(item, 'output')}>`, gives, isStream }
  const data = value && !jsvar && types.write(value, 'output')
  const parts = [
    data,
    others.file && 'File',
    others.text && 'string',
    redirects && 'Redirected',
    findsOrNot && 'undefined',
  ].filter(Boolean)
  const isOptional = redirects && output.mayBeEmpty && !findsOrNot
  return { type: `Promise<${parts.join(' | ') || 'void'}${isOptional ? ' | undefined' : ''}>`, gives, isStream }
}

/** The position of the parameter by which all pages can be walked, where each answer is a page. */
export function walkedParameterOf(plan: Plan, writers: Writers): number | undefined {
  const [index = -1] = plan.additions.flatMap(({ walkedBy }) => walkedBy ?? [])
  const name = plan.input.bindings[index]?.parameter
  if (name === undefined || resultOf(plan, writers).gives.some((each) => each !== 'refusal')) return undefined
  return clientParametersOf(plan, writers).findIndex((each) => each.name === name)
}

const hasVersions = (plans: Plan[]): boolean => plans.some((plan) => constraintsOf(plan).version !== undefined)

/** The options come after a rest parameter's items, which may look like them. */
function optionsLine({ parameter, field }: Binding): string {
  const items = choicesOf(field.model).flatMap(childrenOf).flatMap(choicesOf)
  const isOpen = items.some((item) => item.kind === 'unknown' || (item.kind === 'object' && item.index))
  const names = items.flatMap((item) => (item.kind === 'object' ? item.fields.map(({ name }) => name) : []))
  const hasObjects = isOpen || items.some(({ kind }) => kind === 'object')
  return `const options = lastOptions(${parameter}${hasObjects ? `, ${isOpen ? 'true' : sourceTextOf(names)}` : ''})\n`
}

/** `name` is the method's place in the client, as in `hello.findHello`. */
export function methodOf(plan: Plan, name: string, writers: Writers): string {
  const { operation, input, output } = plan
  const { doubts, plans } = writers
  const { type, gives, isStream } = resultOf(plan, writers)
  const shape = writers.shapes.write(output.item ?? output.value)
  const thrown = plan.errors.map(({ code, data }) => ({
    code,
    hasData: data && !data.optional ? true : undefined,
    shape: writers.shapes.write(data?.model),
  }))
  // Where the body's fields count as the query's, files are among them.
  const asForm = writers.profile.query && input.files.length > 0
  const verb = callersVerbOf(plan)
  const rivals = rivalsOf(plan, verb, plans)
  const { version } = constraintsOf(plan)
  const [composed] = bindingsFrom(input, 'composed')
  const entries: [string, string | undefined][] = [
    ['verb', quote(verb)],
    ['path', pathOf(plan, doubts)],
    ['rivals', rivals.length > 0 ? sourceTextOf(rivals) : undefined],
    ['version', typeof version === 'string' ? quote(version) : hasVersions(plans) ? 'null' : undefined],
    [asForm ? 'form' : 'query', textsOf(bindingsFrom(input, 'query'), doubts, composed?.composition?.names)],
    [composed?.builtin ?? '', composed?.parameter],
    ['headers', textsOf(bindingsFrom(input, 'header'), doubts)],
    ['cookies', textsOf(bindingsFrom(input, 'cookie'), doubts)],
    bodyOf(plan, doubts),
    ['gives', gives.length > 0 ? sourceTextOf(gives) : undefined],
    ['shape', shape === undefined ? undefined : sourceTextOf(shape)],
    ...plan.additions.flatMap(({ client = {} }) => Object.entries(client)),
    ['throws', thrown.length > 0 ? sourceTextOf([name, thrown]) : undefined],
  ]
  const call = entries.flatMap(([key, value]) => (value === undefined ? [] : `${entryOf(key, value)},\n`)).join('')
  const variadic = input.bindings.find((binding) => binding.variadic)
  const bodyBy = (sender: string): string =>
    `${variadic ? optionsLine(variadic) : ''}return server.${sender}(() => ({\n${indent(call)}}), options)\n`
  const described = bindingsFrom(input, ...SENT).flatMap((binding) =>
    binding.field.notes?.description
      ? `@param ${binding.parameter} ${binding.field.notes.description.replace(/\s+/g, ' ')}`
      : [],
  )
  const rules = rulesOf(plan).length > 0 ? `@remarks Allowed by ${rulesOf(plan).join(' and ')}.` : ''
  const notes = comment(
    plan.notes,
    ...[rules].filter(Boolean),
    ...described,
    ...plan.errors.map(({ code }) => `@throws ${code}`),
  )
  const [start, parameters] = [notes + keyOf(operation.method), `(${parameterList(plan, writers)})`]
  const body = `{\n${indent(bodyBy(isStream ? 'stream' : 'call'))}}`
  const walked = walkedParameterOf(plan, writers)
  const [follower] = plan.additions.flatMap(({ followedBy }) => followedBy ?? [])
  if (walked === undefined && !follower) return `${start}${parameters}: ${type} ${body},\n`
  const plain = `${parameters}: ${type} => ${body}`
  const method = walked === undefined ? plain : `_withRows(${walked}, ${plain})`
  if (!follower || !output.value) return `${start}: ${method},\n`
  const results = `AsyncIterable<${writers.types.write(output.value, 'output')}>`
  const member = `${follower}${parameters}: ${results} {\n${indent(bodyBy(follower))}},\n`
  return `${start}: Object.assign(${method}, {\n${indent(member)}}),\n`
}
