// Writes one method of the generated client.
import { parametersOf } from '../../conventions/paths.ts'
import { type Binding, bindingsFrom, type Plan } from '../../plan/plan.ts'
import { choicesOf, defaultOf } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { withArgumentsNamed } from './argument-names.ts'
import { comment, indent, keyOf, quote, type ShapeWriter, type TypeWriter } from './types.ts'

interface Writers {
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

function parameterList(plan: Plan, { types }: Writers): string {
  const { input, operation } = plan
  const sent = bindingsFrom(input, ...SENT)
  const mayBeLeft = ({ from, field }: Binding): boolean =>
    from === 'paging' || from === 'cookie' || field.optional || defaultOf(field) !== undefined
  const paging = input.sortable.length > 0 ? `Paging<${input.sortable.map(quote).join(' | ')}>` : "Omit<Paging, 'sort'>"
  const own = sent.map((binding, index) => {
    const type = binding.from === 'paging' ? paging : types.write(binding.field.model, 'input')
    if (binding.variadic) return `...${binding.parameter}: ${type} | [...${type}, CallOptions]`
    if (sent.slice(index).every(mayBeLeft)) return `${binding.parameter}?: ${type}`
    return `${binding.parameter}: ${type}${mayBeLeft(binding) ? ' | undefined' : ''}`
  })
  const unbound = parametersOf(operation.url).filter((name) => !pathValue(plan, name))
  return [
    ...unbound.map((name) => `${name}: string | number`),
    ...own,
    ...(sent.at(-1)?.variadic ? [] : ['options?: CallOptions']),
  ].join(', ')
}

function bodyEntry({ input }: Plan): [string, string | undefined] {
  const [whole] = bindingsFrom(input, 'body')
  const kind = input.raw ? 'raw' : input.files.length > 0 ? 'form' : 'json'
  if (!whole) return [kind, argumentsObject(bindingsFrom(input, 'field'))]
  return [kind, kind === 'form' && whole.field.model.kind !== 'object' ? argumentsObject([whole]) : whole.parameter]
}

function resultOf({ output }: Plan, { types, compat }: Writers): { type: string; gives: string[]; isStream: boolean } {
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

export function methodOf(given: Plan, writers: Writers): string {
  const plan = withArgumentsNamed(given)
  const { operation, input, output, writes } = plan
  const rest = bindingsFrom(input, 'rest').map((binding) => `...${binding.parameter}`)
  const path = operation.url
    .split('/')
    .filter(Boolean)
    .flatMap((segment) => {
      const [name] = parametersOf(segment)
      return segment === '*' ? rest : name ? (pathValue(plan, name) ?? name) : quote(segment)
    })
  const { type, gives, isStream } = resultOf(plan, writers)
  const shape = writers.shapes.write(output.item ?? output.value)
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
  const notes = comment(plan.notes, ...described)
  return `${notes}${keyOf(operation.method)}(${parameterList(plan, writers)}): ${type} {\n${indent(body)}},\n`
}
