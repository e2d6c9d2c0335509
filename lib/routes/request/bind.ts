import { isUtf8 } from 'node:buffer'
import libraries from '#libraries'
import { type Binding, bindingsFrom, type Input, type Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { choicesOf, descendantsOf, isScalar } from '../../schema/model/model.ts'
import { rowOf } from '../../schema/model/select.ts'
import { fieldReader } from '../../schema/read/read.ts'
import { holdsRivals } from '../../schema/read/read-parts.ts'
import { Reading } from '../../schema/read/reading.ts'
import { fromText } from '../../schema/read/text/from-text.ts'
import { leaf } from '../../schema/read/text/tree.ts'
import { ARGS, restSegments, type ServiceRequest } from '../request-state.ts'
import { bodyStep, unparsedStep } from './bind-body.ts'
import { textReader } from './bind-fields.ts'
import { type BindStep, queryStep } from './bind-query.ts'
import { parseFormat } from './format-body.ts'
import { RequestParses } from './parses.ts'
import { runValidators, validationErrorOf } from './validation.ts'

function textStep(binding: Binding, settings: Settings): BindStep {
  const { field, index } = binding
  const textOf = textSource(binding)
  const read = textReader(field, settings)
  return (request, args, reading) => {
    const text = textOf(request)
    args[index] = read(text === undefined ? text : { values: Array.isArray(text) ? text : [text] }, reading)
  }
}

/** Each segment is one item, also where a list of text in a query would be taken for JSON, or for a blank field. */
function segmentsStep(binding: Binding, settings: Settings): BindStep {
  const item = rowOf(binding.field.model)
  if (!item || !choicesOf(item).some(({ kind }) => kind === 'string')) return textStep(binding, settings)
  const read = fieldReader(binding.field)
  return (request, args, reading) => {
    const items = restSegments(request).map((segment) => fromText(item, leaf(segment), settings))
    args[binding.index] = read(items.length > 0 ? items : undefined, reading)
  }
}

/** A browser sends an event's id back in UTF-8, and Node reads each header byte by byte. */
function asUtf8(header: unknown): unknown {
  const bytes = typeof header === 'string' && !/[^\0-\xff]/.test(header) && Buffer.from(header, 'latin1')
  return bytes && isUtf8(bytes) ? bytes.toString() : header
}

export function textSource({ from, key, field }: Binding): (request: ServiceRequest) => unknown {
  if (from === 'path') return (request) => request.params[key]
  if (from === 'rest') return restSegments
  if (from === 'cookie') {
    const { parse } = libraries.cookie()
    return ({ headers }) => parse(headers.cookie ?? '')[key]
  }
  const sent = ({ headers }: ServiceRequest): unknown => (Object.hasOwn(headers, key) ? headers[key] : undefined)
  const header = key === 'last-event-id' ? (request: ServiceRequest): unknown => asUtf8(sent(request)) : sent
  if (isScalar(field.model)) return header
  return (request) =>
    header(request)
      ?.toString()
      .split(',')
      .map((part) => part.trim())
}

/** Puts the converted values where `preHandler` hooks look for them. The handler takes them from there. */
function publisher(input: Input): (request: ServiceRequest, args: unknown[]) => void {
  const inPath = bindingsFrom(input, 'path')
  const inQuery = bindingsFrom(input, 'query').filter(({ spread }) => !spread)
  const inBody = bindingsFrom(input, 'field')
  const [whole] = bindingsFrom(input, 'body')
  return (request, args) => {
    for (const { key, index } of inPath) request.params[key] = args[index]
    for (const { key, index } of inQuery)
      if (args[index] !== undefined || key in request.query) request.query[key] = args[index]
    if (whole) request.body = args[whole.index]
    else if (inBody.length > 0) {
      const body: Record<string, unknown> = {}
      for (const { key, index } of inBody) if (args[index] !== undefined) body[key] = args[index]
      request.body = body
    }
    request[ARGS] = args
  }
}

/** Validates and converts every part of a request, so that one answer names all that is wrong. */
export function compileBinder(plan: Plan, settings: Settings): (request: ServiceRequest) => Promise<void> | undefined {
  const { input } = plan
  const texts = bindingsFrom(input, 'path', 'rest', 'header', 'cookie')
  const bindSteps = [
    ...texts.map((binding) =>
      binding.from === 'rest' ? segmentsStep(binding, settings) : textStep(binding, settings),
    ),
    queryStep(plan, settings),
    bodyStep(plan, settings),
    unparsedStep(plan),
  ].filter((step) => step !== undefined)
  const publish = publisher(input)
  const { length } = input.bindings
  const finish = (request: ServiceRequest, args: unknown[], reading: Reading): Promise<void> | undefined => {
    if (reading.issues.length > 0) throw validationErrorOf(reading.issues, request, settings)
    if (reading.checks.length === 0 && input.validators.length === 0) return void publish(request, args)
    return runValidators(reading.checks, input, args, request, settings).then(() => publish(request, args))
  }
  const bind = (request: ServiceRequest): Promise<void> | undefined => {
    const args: unknown[] = new Array(length)
    const reading = new Reading()
    reading.rejectUnknown = settings.rejectUnknown
    for (const step of bindSteps) step(request, args, reading)
    return finish(request, args, reading)
  }
  const bindWithSchemas = (request: ServiceRequest, parses = new RequestParses()): Promise<void> | undefined => {
    const args: unknown[] = new Array(length)
    const reading = Object.assign(new Reading(), { rejectUnknown: settings.rejectUnknown, parses })
    parses.attend(() => {
      for (const [part, step] of bindSteps.entries()) {
        parses.part = part
        step(request, args, reading)
      }
    })
    return parses.isWaiting
      ? parses.settle().then(() => bindWithSchemas(request, parses))
      : finish(request, args, reading)
  }
  const hasSchemas = input.bindings.some(({ field }) => descendantsOf(field.model).some(({ rules }) => rules?.standard))
  const read = hasSchemas || (input.body && holdsRivals(input.body)) ? bindWithSchemas : bind
  if (settings.formats.length === 0) return read
  return (request) => {
    const parsing = parseFormat(request, input, settings)
    return parsing ? parsing.then(() => read(request)) : read(request)
  }
}
