// Generates the code that binds a route's usual request: plain names in the query, JSON in the body, and all of it valid.
// At the first doubt it gives up, having changed nothing, and the general binder takes over and says what is wrong.

import { type Binding, bindingsFrom, type Plan } from '../../plan/plan.ts'
import { pathParametersOf } from '../../plan/routing/urls.ts'
import type { Settings } from '../../plan/settings.ts'
import { literal, propertyIn, Source } from '../../schema/model/generate.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { type Field, isScalar, type Model, wireOf } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { fieldLines, quickly } from '../../schema/read/read-quickly.ts'
import { Reading } from '../../schema/read/reading.ts'
import { fieldFromText, type TextSource } from '../../schema/read/text/from-text.ts'
import { numberFromText, scalarFromText } from '../../schema/read/text/scalar.ts'
import type { TextNode } from '../../schema/read/text/tree.ts'
import { ARGS, BODY_FORMAT, MULTIPART, type ServiceRequest } from '../request-state.ts'
import { actionNamed } from '../urls/path-checks.ts'
import { textSource } from './bind.ts'
import { wholeReader } from './bind-fields.ts'
import { querySourceOf } from './bind-query.ts'
import { countNames, isFilled, isOneItem, isTexts } from './plain-text.ts'

/** Says whether it has bound the request. */
type QuickBinder = (request: ServiceRequest) => true | undefined

/** Statements that return in doubt. There are none for a part that always needs the general binder. */
type Lines = string[] | undefined

type Sent = string | string[] | undefined

const isSimple = (wire: Model): boolean => isScalar(wire) && wire.kind !== 'union'
const nodeOf = (sent: Sent): TextNode | undefined =>
  sent === undefined ? undefined : { values: typeof sent === 'string' ? [sent] : sent }

/** Generated code only asks them how to read, so all requests share them. */
const readingsOf = memoize(({ rejectUnknown }: Settings) => ({
  usual: Object.assign(new Reading(), { rejectUnknown }),
  patching: Object.assign(new Reading(), { rejectUnknown, defaults: false }),
}))

const joined = (parts: Lines[]): Lines => (parts.every(Boolean) ? (parts.flat() as string[]) : undefined)
const localOf = ({ index }: Binding): string => `argument${index}`

/** An expression for the JSON that would have meant the same as the variable `sent`. */
function fromSent(field: Field, sent: string, texts: TextSource, source: Source): string {
  const wire = wireOf(field.model)
  const item = wire.kind === 'array' && !wire.rules?.verbatim ? wireOf(wire.items) : undefined
  const convert = (given: Sent): unknown => {
    const items = typeof given === 'string' ? [given] : given
    const isList = item && isSimple(item) && items?.every(isOneItem)
    return isList ? items?.map((text) => scalarFromText(item, text)) : fieldFromText(field, nodeOf(given), texts)
  }
  const general = `${source.refer(convert)}(${sent})`
  if (!isSimple(wire)) return general
  const absent = `${sent} === undefined ? ${source.refer(convert(undefined))}`
  if (wire.kind === 'number' && !wire.rules?.verbatim)
    return `(${absent} : (typeof ${sent} === 'string' ? ${source.refer(numberFromText)}(${sent}) : undefined) ?? ${general})`
  const isText =
    wire.kind === 'string' || (wire.kind === 'enum' && wire.values.every((value) => typeof value === 'string'))
  // Text that an enum has only once it is trimmed is left to the general binder.
  const scalar = isText ? sent : `${source.refer(scalarFromText)}(${source.refer(wire)}, ${sent})`
  return `(${absent} : ${source.refer(isFilled)}(${sent}) ? ${scalar} : ${general})`
}

function textLines(binding: Binding, settings: Settings, source: Source): Lines {
  const { from, key, field, index } = binding
  const sent = `text${index}`
  const text = from === 'path' ? `params[${literal(key)}]` : `${source.refer(textSource(binding))}(request)`
  return joined([
    [
      `const ${sent} = ${text}`,
      `if (typeof ${sent} !== 'string' && ${sent} !== undefined && !${source.refer(isTexts)}(${sent})) return`,
    ],
    fieldLines(field, fromSent(field, sent, settings, source), localOf(binding), source),
  ])
}

/** Reads `wire` as an argument whose fields are named without it. */
function wholeLines(binding: Binding, wire: string, pathNames: string[], source: Source): Lines {
  const { model } = binding.field
  const read = quickly(model, source)
  if (!read) return undefined
  const local = localOf(binding)
  if (!fieldsOf(model).some(({ name }) => pathNames.includes(name)))
    return [
      `part = ${wire}`,
      `${local} = part === undefined ? undefined : ${read}`,
      `if (${local} === undefined) return`,
    ]
  return [
    `part = ${wire}`,
    'made = reading.fork()',
    `${local} = part === undefined ? undefined : ${source.refer(wholeReader(binding, pathNames))}(part, request, made)`,
    `if (${local} === undefined || made.issues.length > 0) return`,
  ]
}

/** The fields of an argument that is spread over the query, if it is one object with no other names. */
function spreadFieldsOf({ field }: Binding): Field[] | undefined {
  const wire = wireOf(field.model)
  return wire.kind === 'object' && !wire.index && !wire.rules?.verbatim ? wire.fields : undefined
}

function needsTree(binding: Binding, names: string[]): boolean {
  const { key, spread, aliases } = binding
  const own = spread ? spreadFieldsOf(binding)?.map(({ name }) => name) : [key]
  if (!own || aliases?.length || [key, ...own].some((name) => /[.[(]/.test(name))) return true
  // An object may be sent whole, under its own name.
  return spread === true && names.includes(own.includes(key) ? '' : key)
}

function queryLines(plan: Plan, settings: Settings, source: Source): Lines {
  const bindings = bindingsFrom(plan.input, 'query')
  const composed = bindingsFrom(plan.input, 'composed')
  if (bindings.length + composed.length === 0 && !settings.rejectUnknown) return []
  const texts = querySourceOf(plan, settings)
  const own = bindings.flatMap((each) =>
    each.spread ? (spreadFieldsOf(each)?.map(({ name }) => name) ?? []) : each.key,
  )
  const names = [...new Set([...texts.reserved, ...own])]
  const isFlat =
    !bindings.some((each) => needsTree(each, names)) && !composed.some(({ composition }) => composition?.takesRest)
  if (!isFlat || settings.profile.query) return undefined
  const sentOf = (name: string): string => `sent${names.indexOf(name)}`
  const wireOfField = (field: Field, name = field.name): string => fromSent(field, sentOf(name), texts, source)

  function spreadLines(binding: Binding): Lines {
    const fields = spreadFieldsOf(binding) ?? []
    const wire = `{ ${fields.map((field) => `${literal(field.name)}: ${wireOfField(field)}`)} }`
    const whole = wholeLines(binding, wire, texts.pathNames, source)
    const absent = binding.field.optional ? fieldLines(binding.field, 'undefined', 'absent', source) : []
    if (!whole || !absent) return undefined
    const isAbsent = binding.field.optional
      ? ['true', ...fields.map(({ name }) => `${sentOf(name)} === undefined`)]
      : []
    const orElse = `{ ${[...absent, `${localOf(binding)} = absent`].join(';\n')} } else `
    return [
      `let ${localOf(binding)}`,
      `${isAbsent.length > 0 ? `if (${isAbsent.join(' && ')}) ${orElse}` : ''}{ ${whole.join(';\n')} }`,
    ]
  }

  function composedLines(binding: Binding): Lines {
    const { composition } = binding
    const cases = composition?.names.map((name) => `name === ${literal(name)} ? ${sentOf(name)} : `).join('')
    const read = source.refer(composition?.compileReader(texts.reserved))
    return [
      'made = Object.assign(reading.fork(), { isText: true })',
      `const ${localOf(binding)} = ${read}((name) => ${source.refer(nodeOf)}(${cases}undefined), made)`,
      'if (made.issues.length > 0) return',
    ]
  }

  return joined([
    [
      'const { query } = request',
      // A body that no argument takes may hold what was meant for the query.
      plan.input.body ? '' : 'if (request.body !== undefined) return',
      ...names.map((name) => `const ${sentOf(name)} = ${propertyIn('query', name)}`),
      `made = ${[0, ...names.map((name) => `(${sentOf(name)} === undefined ? 0 : 1)`)].join(' + ')}`,
      `if (${source.refer(countNames)}(request, ${settings.limits.fields}) !== made) return`,
    ],
    ...bindings.map((each) =>
      each.spread
        ? spreadLines(each)
        : fieldLines(each.field, wireOfField(each.field, each.key), localOf(each), source),
    ),
    ...composed.map(composedLines),
  ])
}

function bodyLines({ input, operation, pathNames }: Plan, settings: Settings, source: Source): Lines {
  if (!input.body) return []
  const [whole] = bindingsFrom(input, 'body')
  const named = bindingsFrom(input, 'field')
  if (input.raw || named.some(({ spread }) => spread)) return undefined
  const patching = source.refer(readingsOf(settings).patching)
  const start = `if (${operation.verbs[0] === 'PATCH' || "request.method === 'PATCH'"}) reading = ${patching}`
  if (whole)
    return joined([
      [start, `let ${localOf(whole)}`],
      wholeLines(whole, 'request.body', pathNames, source),
      [`request.body = ${localOf(whole)}`],
    ])
  const read = quickly({ kind: 'object', fields: named.map(({ field, key }) => ({ ...field, name: key })) }, source)
  const lines = [
    'part = request.body === undefined ? {} : request.body',
    `made = ${read}`,
    'if (made === undefined) return',
  ]
  return read ? [start, ...lines, 'request.body = made'] : undefined
}

/** The router takes anything for a parameter, even nothing or an action's name. */
function pathCheckLines(plan: Plan, source: Source): string[] {
  return pathParametersOf(plan).map(({ name, actions }) => {
    const isAction = actions?.size
      ? ` || ${source.refer(actionNamed)}(${source.refer(actions)}, part, request.server)`
      : ''
    return `part = params[${literal(name)}]; if (part === ''${isAction}) return`
  })
}

/** Puts the converted values where hooks and the handler look for them, as the general binder does. */
function publishLines({ input }: Plan, source: Source): string[] {
  const inQuery = bindingsFrom(input, 'query').filter(({ spread }) => !spread)
  const locals = input.bindings.map((each) =>
    ['header', 'cookie', 'query', 'composed'].includes(each.from) ? localOf(each) : 'undefined',
  )
  return [
    ...bindingsFrom(input, 'path').map((each) => `params[${literal(each.key)}] = ${localOf(each)}`),
    ...inQuery.map(
      (each) =>
        `if (${localOf(each)} !== undefined || ${literal(each.key)} in query) query[${literal(each.key)}] = ${localOf(each)}`,
    ),
    `request[${source.refer(ARGS)}] = [${locals}]`,
  ]
}

export function compileQuickBinder(plan: Plan, settings: Settings): QuickBinder | undefined {
  const { input, operation } = plan
  if (input.validators.length > 0 || bindingsFrom(input, 'rest', 'unparsed').length > 0) return undefined
  const source = new Source()
  const mayHaveBody = operation.verbs.some((verb) => verb !== 'GET')
  const lines = joined([
    [
      `let reading = ${source.refer(readingsOf(settings).usual)}`,
      'const { params } = request',
      mayHaveBody ? `if (request[${source.refer(BODY_FORMAT)}] || request[${source.refer(MULTIPART)}]) return` : '',
      ...pathCheckLines(plan, source),
    ],
    ...bindingsFrom(input, 'path', 'header', 'cookie').map((each) => textLines(each, settings, source)),
    queryLines(plan, settings, source),
    // The last that may give up, since it replaces the body.
    bodyLines(plan, settings, source),
    [...publishLines(plan, source), 'return true'],
  ])
  return lines && source.compile('request', lines)
}
