// Folds the scope into a query, and holds every row that leaves against it.

import type { FastifyRequest } from 'fastify'
import type { FilterValue, Where } from '../../api/features/lists.ts'
import type { Interceptor } from '../../api/hooks.ts'
import { RESULT, type Result } from '../../api/results.ts'
import { BadResult, NotFound } from '../../errors.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { isAnswered } from '../../routes/response/reply-watch.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { readerOf } from '../../schema/read/read.ts'
import { Reading } from '../../schema/read/reading.ts'
import { scalarFromText } from '../../schema/read/text/scalar.ts'
import { passedFactsOf } from '../policies/enforce.ts'
import type { ListField } from './fields.ts'
import { matches } from './match.ts'
import { narrowed } from './query.ts'
import { allOf, fieldsIn, NO_ROW, whereOf } from './where.ts'

/** A parent's key in the URL, and the field of a row that is named as it is. */
interface Parent {
  key: string
  field: ListField
}

export interface Guarded {
  /** The position of the argument. */
  index: number
  hasScope: boolean
  parents: Parent[]
  isStream: boolean
}

const NEXT_URL: unique symbol = Symbol('next URL')
type Listing = FastifyRequest & { [NEXT_URL]?: string }

function policyScopeOf(request: FastifyRequest): Where {
  const given = passedFactsOf(request)?.scope
  if (typeof given === 'boolean') return given ? allOf([]) : NO_ROW
  if (given === undefined || given === null)
    throw new TypeError('A scope gave nothing. To mean all rows give true, and to mean none give false.')
  return whereOf(given, false)
}

function parentConditionOf({ key, field: { name, model } }: Parent, { params }: FastifyRequest): Where {
  const reading = new Reading()
  const value = readerOf(model)(scalarFromText(model, String(propertyOf(params, key))), reading)
  if (reading.issues.length > 0) throw new NotFound()
  return { field: name, op: 'eq', value: value as FilterValue }
}

function checkerOf(scope: Where): (row: unknown) => void {
  const fields = [...new Set(fieldsIn(scope))]
  return (given) => {
    const row = propertyOf(given, RESULT) === 'event' ? propertyOf(given, 'value') : given
    const lacking = fields.find((field) => !(field in Object(row)))
    if (lacking)
      throw new BadResult(
        `a row lacks ${lacking}, so it can't be held against its list's scope. Select that too, and make it Hidden if it is not to be sent.`,
      )
    if (!matches(row, scope)) throw new BadResult("a row is outside its list's scope. Use all of query.where.")
  }
}

/** No generator, since that could not be ended while it waits for a row. */
function checkedStream(rows: AsyncIterable<unknown>, check: (row: unknown) => void): AsyncIterableIterator<unknown> {
  const source = rows[Symbol.asyncIterator]()
  const end = async (): Promise<IteratorResult<unknown>> =>
    (await source.return?.()) ?? { done: true, value: undefined }
  return {
    [Symbol.asyncIterator]() {
      return this
    },
    return: end,
    async next() {
      const step = await source.next()
      try {
        if (!step.done) check(step.value)
      } catch (error) {
        await end()
        throw error
      }
      return step
    },
  }
}

/** Gives the result with `change` applied to its data. */
function withData(result: unknown, change: (data: object) => unknown): unknown {
  if (typeof result !== 'object' || result === null) return result
  const marked = result as Result
  if (marked[RESULT] === 'respond') return { ...marked, value: withData(marked.value, change) }
  if (marked[RESULT] === 'view') return { ...marked, model: withData(marked.model, change) }
  return RESULT in result ? result : change(result)
}

function urlAfter({ originalUrl }: FastifyRequest, cursor: string): string {
  // The path is joined to the origin, since one that began with two slashes would name a host.
  const { pathname, searchParams } = new URL(`http://localhost/${originalUrl.replace(/^(?:\w+:\/\/[^/]*)?[/\\]+/, '')}`)
  searchParams.set('after', cursor)
  return `${pathname}?${searchParams}`
}

export function guard({ index, hasScope, parents, isStream }: Guarded): Addition {
  const scopeOf = (request: FastifyRequest): Where =>
    allOf([
      ...(hasScope ? [policyScopeOf(request)] : []),
      ...parents.map((parent) => parentConditionOf(parent, request)),
    ])

  const within: Interceptor = (call, next) => {
    call.args = call.args.with(index, narrowed(call.args[index], scopeOf(call.request)))
    return next()
  }

  /** Outside the user's interceptors, since a cache may hold another user's rows. */
  const around: Interceptor = async (call, next) => {
    const request: Listing = call.request
    const { reply } = lifeOf(request)
    const result = await next()
    if (isAnswered(reply)) return result
    return withData(result, (data) => {
      const check = checkerOf(scopeOf(request))
      if (isStream && Symbol.asyncIterator in data) return checkedStream(data as AsyncIterable<unknown>, check)
      const rows = Symbol.iterator in data ? data : propertyOf(data, 'rows')
      // A generator can be read only once.
      const all = Array.isArray(rows) || rows instanceof Set ? rows : [...(rows as Iterable<unknown>)]
      for (const row of all) check(row)
      const cursor = propertyOf(data, 'next')
      if (typeof cursor === 'string') {
        request[NEXT_URL] = urlAfter(request, cursor)
        reply.header('link', [reply.getHeader('link') ?? [], `<${request[NEXT_URL]}>; rel="next"`].flat().join(', '))
      }
      return rows === data ? all : data
    })
  }
  return { within, around, pageData: async (request: Listing) => ({ nextUrl: request[NEXT_URL] }) }
}
