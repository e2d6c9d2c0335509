import { MalformedInput, messageOf } from '../../errors.ts'
import { decodeText } from '../../formats/charset.ts'
import { placesIn } from '../../formats/places.ts'
import { rawKindOf } from '../../plan/argument-traits.ts'
import { type Binding, bindingsFrom, type Input, type Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { choicesOf, defaultOf, isScalar } from '../../schema/model/model.ts'
import { isRecord } from '../../schema/model/values.ts'
import { fieldReader } from '../../schema/read/read.ts'
import type { Reading } from '../../schema/read/reading.ts'
import { treeOf } from '../../schema/read/text/tree.ts'
import { lazy } from '../lazy.ts'
import { BODY_BYTES, BODY_FORMAT, type ServiceRequest, WIRE } from '../request-state.ts'
import { reservedNamesOf, treeReader, wholeNamesOf, wholeReader } from './bind-fields.ts'
import type { BindStep } from './bind-query.ts'

type DataReader = (wire: unknown, request: ServiceRequest, args: unknown[], reading: Reading) => void

function wholeBodyReader(binding: Binding, pathNames: string[]): DataReader {
  const { field, index } = binding
  const read = wholeReader(binding, pathNames)
  const readAbsent = fieldReader(field)
  const mayBeAbsent = field.optional || defaultOf(field) !== undefined
  // No body is an empty object, so that each missing field is named.
  const isObject = !mayBeAbsent && choicesOf(field.model).every(({ kind }) => kind === 'object')
  return (wire, request, args, reading) => {
    if (wire !== undefined || isObject) args[index] = read(wire === undefined ? {} : wire, request, reading)
    else args[index] = mayBeAbsent ? readAbsent(undefined, reading) : reading.fail(field.model, 'required')
  }
}

function keyedBodyReader(bindings: Binding[], pathNames: string[]): DataReader {
  const named = bindings.filter(({ spread }) => !spread).map((each) => ({ ...each, read: fieldReader(each.field) }))
  const spread = bindings.find((binding) => binding.spread)
  const readSpread = spread && wholeBodyReader(spread, pathNames)
  return (given, request, args, reading) => {
    const wire = given === undefined ? {} : given
    if (!isRecord(wire)) return reading.fail(undefined, 'type', undefined, 'object')
    for (const { key, index, read } of named)
      args[index] = read(Object.hasOwn(wire, key) ? wire[key] : undefined, reading)
    if (!readSpread && !reading.rejectUnknown) return
    const others = Object.entries(wire).filter(([name]) => !named.some(({ key }) => key === name))
    if (readSpread) readSpread(others.length > 0 ? Object.fromEntries(others) : undefined, request, args, reading)
    else for (const [name] of others) reading.failAt(name, undefined, 'unknown')
  }
}

/** The body as JSON would carry it, for the usual reader. A JSON client's string loses its quotes. */
function rawValue({ body, headers }: ServiceRequest, kind: Input['raw']): unknown {
  if (!Buffer.isBuffer(body)) return headers['content-type'] === undefined ? undefined : ''
  if (kind === 'bytes') return body.toString('base64')
  const text = decodeText(body, headers['content-type'])
  if (!/^application\/json\b/i.test(headers['content-type'] ?? '') || !text.startsWith('"')) return text
  try {
    return JSON.parse(text)
  } catch (error) {
    throw new MalformedInput(`The body is not valid JSON: ${messageOf(error)}`)
  }
}

function formReader(plan: Plan, settings: Settings): BindStep {
  const { limits } = settings
  const bindings = bindingsFrom(plan.input, 'body', 'field').map((binding) => ({
    ...binding,
    spread: binding.spread || (binding.from === 'body' && !isScalar(binding.field.model)),
  }))
  const reserved = ['_csrf', '_charset_', ...reservedNamesOf(plan, settings)]
  const read = treeReader(bindings, { limits, checkboxes: true, reserved, pathNames: plan.pathNames })
  const wholeNames = wholeNamesOf(bindings, { limits })
  return (request, args, reading) =>
    read(treeOf(isRecord(request.body) ? request.body : {}, limits, wholeNames), request, args, reading)
}

export function bodyStep(plan: Plan, settings: Settings): BindStep | undefined {
  const { input, operation, pathNames } = plan
  if (!input.body) return undefined
  const [whole] = bindingsFrom(input, 'body')
  const read = whole ? wholeBodyReader(whole, pathNames) : keyedBodyReader(bindingsFrom(input, 'field'), pathNames)
  const readForm = lazy(() => formReader(plan, settings))
  const readParsed: DataReader = (wire, request, args, reading) => {
    const [issues, checks] = [reading.issues.length, reading.checks.length]
    read(wire, request, args, reading)
    const places = placesIn(wire)
    if (!places) return
    for (const check of reading.checks.slice(checks)) check.locate = places.locate
    const causes = new Set<string>()
    for (const issue of reading.issues.splice(issues)) {
      const cause = places.causeOf(issue)
      if (cause === undefined) reading.issues.push({ ...issue, locate: places.locate })
      else if (!causes.has(cause)) reading.issues.push({ ...issue, locate: () => cause })
      if (cause !== undefined) causes.add(cause)
    }
  }
  const isPatch = operation.verbs[0] === 'PATCH'
  return (request, args, reading) => {
    const format = request[BODY_FORMAT]
    reading.defaults = !isPatch && request.method !== 'PATCH'
    reading.isText = format === 'form'
    if (input.raw) read(rawValue(request, input.raw), request, args, reading)
    else if (format === undefined) read(request.body, request, args, reading)
    else if (format === 'form') readForm()(request, args, reading)
    else readParsed(request[WIRE], request, args, reading)
  }
}

/** The body as it was sent, for a method that also takes it parsed. A signature is over exactly these bytes. */
export function unparsedStep({ input }: Plan): BindStep | undefined {
  const [binding] = bindingsFrom(input, 'unparsed')
  if (!binding) return undefined
  const read = fieldReader(binding.field)
  const isText = rawKindOf(binding.field.model) === 'text'
  return (request, args, reading) => {
    const bytes = request[BODY_BYTES] ?? Buffer.alloc(0)
    const wire = isText ? decodeText(bytes, request.headers['content-type']) : bytes.toString('base64')
    args[binding.index] = read(wire, reading)
  }
}
