// Writes one method of the generated client.
import { parametersOf } from '../../conventions/paths.ts'
import { type Binding, bindingsFrom, type Plan } from '../../plan/plan.ts'
import { choicesOf, defaultOf } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { comment, indent, keyOf, quote, type ShapeWriter, type TypeWriter } from './types.ts'

export interface Writers {
  types: TypeWriter
  shapes: ShapeWriter
  compat: boolean
}

const SENT = ['path', 'rest', 'header', 'cookie', 'query', 'body', 'field', 'paging'] as const

export function sourceTextOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(sourceTextOf).join(', ')}]`
  if (typeof value !== 'object' || value === null) return typeof value === 'string' ? quote(value) : String(value)
  const entries = Object.entries(value).filter(([, part]) => part !== undefined)
  return entries.length > 0
    ? `{ ${entries.map(([key, part]) => `${keyOf(key)}: ${sourceTextOf(part)}`).join(', ')} }`
    : '{}'
}

/** Objects are spread, as the OpenAPI document has them, unless their keys could be misread. Then they go by name. */
function argumentsObject(bindings: Binding[]): string | undefined {
  const namesOf = ({ spread, field, key }: Binding): string[] =>
    spread ? fieldsOf(field.model).map(({ name }) => name) : [key]
  const all = bindings.flatMap(namesOf)
  const isPlain = (name: string): boolean => /^[\w$-]+$/.test(name) && all.indexOf(name) === all.lastIndexOf(name)
  const entries = bindings.map((binding) => {
    const { key, spread, field, aliases } = binding
    const isClosed = choicesOf(field.model).every((choice) => choice.kind === 'object' && !choice.index)
    const spreads = namesOf(binding).includes(key) || (isClosed && !aliases?.length && namesOf(binding).every(isPlain))
    if (spread && spreads) return `...${binding.parameter}`
    return key === binding.parameter ? key : `${keyOf(key)}: ${binding.parameter}`
  })
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : undefined
}

/** What gives a path parameter: an argument, or a field that an argument must have. */
function pathValue({ input }: Plan, name: string): string | undefined {
  const own = bindingsFrom(input, 'path').find(({ key }) => key === name)
  const holder = input.bindings.find(
    ({ from, spread, field }) =>
      (from === 'body' || spread) &&
      !field.optional &&
      field.model.kind === 'object' &&
      field.model.fields.some((each) => each.name === name && !each.optional),
  )
  return own ? own.parameter : holder && `${holder.parameter}.${name}`
}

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
  const mayBeLeft = ({ from, field }: Binding): boolean =>
    from === 'paging' || from === 'cookie' || field.optional || defaultOf(field) !== undefined
  const paging = input.sortable.length > 0 ? `Paging<${input.sortable.map(quote).join(' | ')}>` : "Omit<Paging, 'sort'>"
  const own = sent.map((binding, index) => ({
    name: binding.parameter,
    type: binding.from === 'paging' ? paging : types.write(binding.field.model, 'input'),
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

function bodyEntry({ input }: Plan): [string, string | undefined] {
  const [whole] = bindingsFrom(input, 'body')
  const kind = input.raw ? 'raw' : input.files.length > 0 ? 'form' : 'json'
  if (!whole) return [kind, argumentsObject(bindingsFrom(input, 'field'))]
  return [kind, kind === 'form' && whole.field.model.kind !== 'object' ? argumentsObject([whole]) : whole.parameter]
}

export function resultOf(
  { output }: Plan,
  { types, compat }: Writers,
): { type: string; gives: string[]; isStream: boolean } {
  const { value, item, binary, view, redirects, findsOrNot, jsvar, offers } = output
  const isStream = item !== undefined && offers.some(({ name }) => name === 'ndjson')
  const others = {
    file: binary || (item && !isStream),
    text: view ?? jsvar,
    redirect: redirects,
    nothing: findsOrNot,
    refusal: compat,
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

/** `name` is the method's place in the client, as in `hello.findHello`. */
export function methodOf(plan: Plan, name: string, writers: Writers): string {
  const { operation, input, output, writes } = plan
  const rest = bindingsFrom(input, 'rest').map((binding) => `...${binding.parameter}`)
  const path = operation.url
    .split('/')
    .filter(Boolean)
    .flatMap((segment) => {
      const [parameter] = parametersOf(segment)
      return segment === '*' ? rest : parameter ? (pathValue(plan, parameter) ?? parameter) : quote(segment)
    })
  const { type, gives, isStream } = resultOf(plan, writers)
  const shape = writers.shapes.write(output.item ?? output.value)
  const thrown = plan.errors.map(({ code, data }) => ({
    code,
    hasData: data && !data.optional ? true : undefined,
    shape: writers.shapes.write(data?.model),
  }))
  // In the Redkale profile, files are among the query's fields.
  const asForm = writers.compat && input.files.length > 0
  const entries: [string, string | undefined][] = [
    [
      'verb',
      quote(writers.compat && writes && operation.verbs.includes('POST') ? 'POST' : (operation.verbs[0] as string)),
    ],
    ['path', `[${path.join(', ')}]`],
    [asForm ? 'form' : 'query', argumentsObject(bindingsFrom(input, 'query'))],
    ['paging', bindingsFrom(input, 'paging')[0]?.parameter],
    ['headers', argumentsObject(bindingsFrom(input, 'header'))],
    ['cookies', argumentsObject(bindingsFrom(input, 'cookie'))],
    bodyEntry(plan),
    ['gives', gives.length > 0 ? sourceTextOf(gives) : undefined],
    ['shape', shape === undefined ? undefined : sourceTextOf(shape)],
    ['once', plan.once && 'true'],
    ['flow', plan.flow && quote(plan.flow.isView ? 'view' : 'step')],
    ['throws', thrown.length > 0 ? sourceTextOf([name, thrown]) : undefined],
  ]
  const call = entries
    .flatMap(([key, value]) => (value === undefined ? [] : `${key === value ? key : `${key}: ${value}`},\n`))
    .join('')
  const variadic = input.bindings.find((binding) => binding.variadic)
  const body = `${variadic ? `const options = lastOptions(${variadic.parameter})\n` : ''}return server.${isStream ? 'stream' : 'call'}({\n${indent(call)}}, options)\n`
  const described = bindingsFrom(input, ...SENT).flatMap((binding) =>
    binding.field.notes?.description
      ? `@param ${binding.parameter} ${binding.field.notes.description.replace(/\s+/g, ' ')}`
      : [],
  )
  const notes = comment(plan.notes, ...described, ...plan.errors.map(({ code }) => `@throws ${code}`))
  return `${notes}${keyOf(operation.method)}(${parameterList(plan, writers)}): ${type} {\n${indent(body)}},\n`
}
