import { _Attempt, _asHeader, _backOff, _eventsOf } from './events.js'

type HeaderValues = Record<string, string>

export interface ClientOptions {
  /** Where the server is. Each route's path is added to it. */
  baseUrl?: string | URL
  headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>)
  fetch?: typeof fetch
}

export interface CallOptions {
  signal?: AbortSignal
  headers?: HeaderValues
  /** For a method that runs once for each key. Give the same one when you try again. Default: a new one. */
  idempotencyKey?: string
  /** For the steps of a flow. Give them all one object, empty at first, which keeps the token. */
  flow?: { token?: string | undefined }
}

export interface Paging<Field extends string = string> {
  offset?: number
  limit?: number
  sort?: { field: Field; direction?: 'asc' | 'desc' }[]
}

export interface Redirected {
  redirectedTo: string
}

export interface FieldError {
  field: string
  rule: string
  message: string
}

/** The server refused the call, or failed. */
export class ApiError extends Error {
  readonly status: number
  readonly code: string | undefined
  readonly errors: FieldError[]
  readonly body: unknown
  /** What a typed error holds. `isServiceError` gives it its type. */
  readonly data: unknown

  constructor(status: number, body: unknown, parts: Record<string, unknown> = Object(body)) {
    const { message, code, errors, data } = parts
    super(typeof message === 'string' ? message : `The server answered ${status}.`)
    this.name = 'ApiError'
    this.status = status
    this.code = code as string | undefined
    this.errors = Array.isArray(errors) ? errors : []
    this.body = body
    this.data = data
  }
}

/** The method that threw each error that it was known to throw. */
const throwers = new WeakMap<object, string>()

export function isThrownBy(error: unknown, method: string | undefined): boolean {
  const thrower = throwers.get(error as object)
  return thrower !== undefined && (method ?? thrower) === thrower
}

/** Where a result holds values that JSON has no type for. */
type Shape =
  | 'date'
  | 'bigint'
  | 'bytes'
  | { ref: string }
  | { items: (Shape | null)[]; rest?: Shape; set?: true }
  | { fields: Record<string, Shape | null>; values?: Shape; map?: 'string' | 'number' }
  | { anyOf: { type: string; keys?: string[]; needs?: Record<string, unknown[] | null>; shape?: Shape }[] }

/** The values of a type that the server would take for others. Its name leaves `Doubt` to a type of the API's. */
interface _Doubt {
  /** Kinds of value, as `kindsOf` names them, and single values. */
  not?: string[]
  nor?: unknown[]
  /** The text `null` is read as null. */
  spellsNull?: true
  /** The server does not know its type, so all of it must be plain JSON. */
  json?: true
  ref?: string
  fields?: Record<string, _Doubt | null>
  values?: _Doubt
  items?: (_Doubt | null)[]
  rest?: _Doubt
  tag?: [name: string, variants: [unknown, _Doubt][]]
}

interface Call {
  verb: string
  path: unknown[]
  /** The URLs of other operations, which an argument must not lead to. */
  rivals?: string[]
  /** Null where others have a version, and this one has none. */
  version?: string | null
  query?: Record<string, unknown>
  paging?: Paging | undefined
  list?: { filter?: object; sort?: string[]; limit?: number; after?: string } | undefined
  headers?: Record<string, unknown>
  cookies?: Record<string, unknown>
  json?: unknown
  form?: object | undefined
  raw?: string | Uint8Array | undefined
  /** What else than JSON the answer can be. */
  gives?: ('nothing' | 'file' | 'text' | 'redirect' | 'refusal')[]
  shape?: Shape
  once?: true
  flow?: 'step' | 'view'
  /** The method's name, and the errors that it is known to throw. */
  throws?: [method: string, errors: { code: string; hasData?: true; shape?: Shape }[]]
}

const SPELLINGS = { date: /^[+-]?\d+-\d\d-\d\dT.*Z$/, bigint: /^-?\d+$/, bytes: /^[\w+/]*=*$/ }

function revive(value: unknown, shape: Shape | null | undefined, named: Record<string, Shape>): unknown {
  if (!shape || value === null || value === undefined) return value
  if (typeof shape === 'string') {
    if (typeof value !== 'string' || !SPELLINGS[shape].test(value)) return value
    if (shape === 'bytes') return Uint8Array.from(atob(value), (byte) => byte.charCodeAt(0))
    return shape === 'date' ? new Date(value) : BigInt(value)
  }
  if (value instanceof Set || value instanceof Map || value instanceof Date) return value
  if ('ref' in shape) return revive(value, named[shape.ref], named)
  const record = value as Record<string, unknown>
  if ('anyOf' in shape) {
    const possible = shape.anyOf.filter(
      ({ type, needs = {} }) =>
        type === (Array.isArray(value) ? 'array' : typeof value) &&
        Object.entries(needs).every(([key, values]) => values?.includes(record[key]) ?? key in record),
    )
    const whole = possible.filter(({ keys }) => !keys || Object.keys(record).every((key) => keys.includes(key)))
    // An object may have fields of several members.
    if (whole.length === 0)
      return possible.reduce((sofar, option) => revive(sofar, option.shape, named), value as unknown)
    return whole.reduce(
      (sofar: unknown, option) => (sofar === value ? revive(value, option.shape, named) : sofar),
      value,
    )
  }
  if ('items' in shape) {
    const items = (value as unknown[]).map((item, index) =>
      revive(item, index < shape.items.length ? shape.items[index] : shape.rest, named),
    )
    return shape.set ? new Set(items) : items
  }
  const entries = Object.entries(record).map(([key, part]): [string, unknown] => [
    key,
    revive(part, Object.keys(shape.fields).includes(key) ? shape.fields[key] : shape.values, named),
  ])
  return shape.map
    ? new Map(entries.map(([key, part]) => [shape.map === 'number' ? Number(key) : key, part]))
    : Object.fromEntries(entries)
}

/** The data that JSON can carry. Files are left as they are. */
function plain(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value)
  if (typeof value !== 'object' || value === null || value instanceof Blob) return value
  if (value instanceof Date) return value.toISOString()
  if (value instanceof Uint8Array) return btoa(Array.from(value, (byte) => String.fromCharCode(byte)).join(''))
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, plain)
  return Object.fromEntries(
    (value instanceof Map ? [...value] : Object.entries(value)).map(([key, part]) => [key, plain(part)]),
  )
}

/** JSON would write these as null. */
function jsonOf(value: unknown): string | undefined {
  return JSON.stringify(plain(value), function (this: unknown, key, part) {
    if (typeof part === 'number' && !Number.isFinite(part)) throw new TypeError(`${part} can't be sent.`)
    if (part === undefined && Array.isArray(this))
      throw new TypeError(`Item ${key} of a list is undefined, which can't be sent.`)
    return part
  })
}

/** The server refuses the digits of a whole number that may have been rounded. */
const isHuge = (value: unknown): boolean => Number.isInteger(value) && !Number.isSafeInteger(value)

function text(value: unknown): string {
  const data = plain(value)
  if (isHuge(data)) return (data as number).toExponential()
  if (typeof data !== 'string') return String(jsonOf(data))
  if (/\p{Surrogate}/u.test(data)) throw new TypeError("Text that is not valid Unicode can't be sent here.")
  return data
}

/** The server takes a byte-order mark off the start of a body or a part. */
function bodyText(value: unknown): string {
  if (text(value).startsWith('\ufeff'))
    throw new TypeError("Text that starts with a byte-order mark can't be sent here.")
  return text(value)
}

function kindsOf(value: unknown): string[] {
  if (typeof value === 'string') {
    const tests = {
      blank: value.trim() === '',
      numeric: String(Number(value)) === value,
      bracketed: /^\s*[[{]/.test(value),
    }
    return ['string', ...Object.keys(tests).filter((kind) => tests[kind as keyof typeof tests])]
  }
  if (isHuge(value)) return ['number', 'huge']
  if (typeof value !== 'object' || value === null) return [value === null ? 'null' : typeof value]
  if (value instanceof Uint8Array) return value.length > 0 ? ['bytes'] : ['bytes', 'blank']
  const classes = { date: Date, set: Set, map: Map, list: Array, file: Blob }
  return [Object.keys(classes).find((kind) => value instanceof classes[kind as keyof typeof classes]) ?? 'object']
}

const NOT_JSON = ['date', 'bigint', 'bytes', 'set', 'map', 'file', 'function', 'symbol']

/** The path to the first part of a value that would not arrive as it is, and that part's kind. */
function lostPart(
  value: unknown,
  doubt: _Doubt | null | undefined,
  named: Record<string, _Doubt>,
): [string, string] | undefined {
  if (!doubt || value === undefined) return undefined
  const kinds = kindsOf(value)
  const kind = kinds.find((each) => doubt.not?.includes(each) || (doubt.json && NOT_JSON.includes(each)))
  if (kind || doubt.nor?.includes(value)) return ['', kind ?? JSON.stringify(value)]
  if (doubt.ref) return lostPart(value, named[doubt.ref], named)
  const isList = kinds[0] === 'list' || kinds[0] === 'set'
  if (!isList && kinds[0] !== 'object' && kinds[0] !== 'map') return undefined
  const { json, fields = {}, values, items = [], rest, tag } = doubt
  if (tag && !isList) return lostPart(value, tag[1].find(([each]) => each === Object(value)[tag[0]])?.[1], named)
  const parts =
    value instanceof Map ? [...value] : Object.entries(isList ? [...(value as unknown[])] : (value as object))
  for (const [key, part] of parts) {
    const [own, others] = isList ? [items, rest] : [fields, values]
    const lost = lostPart(
      part,
      json ? { json } : Object.keys(own).includes(String(key)) ? Object(own)[key] : others,
      named,
    )
    if (lost) return [(isList ? `[${key}]` : `.${key}`) + lost[0], lost[1]]
  }
  return undefined
}

function refuse(name: string, [path, kind]: [string, string]): never {
  throw new TypeError(
    `${name}${path} was not sent: the server would take this value (${kind}) for another. Give the parameter a narrower type, or take it in a JSON body.`,
  )
}

const given = (values: object = {}): [string, unknown][] =>
  Object.entries(values).filter(([, value]) => value !== undefined && value !== null)

function hasFile(value: unknown): boolean {
  return value instanceof Blob || (typeof value === 'object' && value !== null && Object.values(value).some(hasFile))
}

function fill(form: FormData, values: object, parent?: string): FormData {
  for (const [key, value] of given(values)) {
    const name = parent === undefined ? key : `${parent}['${key}']`
    if (value instanceof Blob) form.append(name, value)
    else if (hasFile(value)) fill(form, value as object, name)
    // A form would turn each line break into CR LF. The server reads a JSON blob as text.
    else if (/[\r\n]/.test(text(value))) form.append(name, new Blob([bodyText(value)], { type: 'application/json' }))
    else form.append(name, bodyText(value))
  }
  return form
}

function pathOf({ path, rivals = [] }: Call): string {
  const parts = path.filter((part) => part !== undefined).map(text)
  if (path.slice(0, parts.length).includes(undefined))
    throw new TypeError('A path argument is left out, so the next one would arrive in its place.')
  // These would lead to another route.
  if (parts.some((part) => /^\.{0,2}$/.test(part))) throw new TypeError('A path argument is empty, or only dots.')
  const rival = rivals.find((url) => {
    const theirs = url.split('/').slice(1)
    const fits = theirs.every((segment, index) => /^[:*]/.test(segment) || segment === parts[index])
    return fits && (theirs.length === parts.length || (url.endsWith('*') && theirs.length < parts.length))
  })
  if (rival) throw new TypeError(`A path argument would lead to another route, ${rival}.`)
  // An escaped dot is no extension.
  return parts
    .map(encodeURIComponent)
    .join('/')
    .replace(/\.(?=[a-z][\w-]*$)/i, '%2E')
}

/** A header's list is joined by commas, and each item loses the space around it. */
function headerOf(name: string, value: unknown): string {
  const data = plain(value)
  const items = Array.isArray(data) ? data.map(text) : [text(data)]
  if (Array.isArray(data) && items.some((item) => item.includes(',')))
    throw new TypeError(`An item of the header ${name} holds a comma, so it would arrive as two.`)
  const isChanged = (item: string): boolean => (Array.isArray(data) ? /^$|^[\s[]|\s$/ : /^[ \t]|[ \t]$/).test(item)
  if (items.some((item) => isChanged(item) || /[^\t -~\x80-\xff]/.test(item)))
    throw new TypeError(`The header ${name} can't carry this text.`)
  return items.length > 0 ? items.join() : '[]'
}

/** A filter always goes with its operator, so that an empty text is one too. */
function listEntries({ filter = {}, sort, limit, after, ...others }: Call['list'] = {}): [string, unknown][] {
  for (const name of Object.keys(others))
    throw new TypeError(`${name} is no part of a list's query. Put a field under filter.`)
  const conditions = Object.entries(filter).flatMap(([field, condition]) => {
    const operators =
      kindsOf(condition)[0] === 'object' ? condition : condition === null ? { null: true } : { eq: condition }
    return Object.entries(operators).flatMap(([op, value]) => {
      const values: unknown[] = op === 'in' && Array.isArray(value) ? [...value] : [value]
      if (value === undefined) return []
      if (values.some((each) => each === null || each === undefined))
        throw new TypeError(`${field}.${op} can't be null. Ask for that with { null: true }.`)
      // One empty value alone stands for an empty list.
      if (op === 'in' && values.length < 2 && (values[0] ?? '') === '') values.push('')
      return values.map((each): [string, unknown] => [`${field}[${op}]`, each])
    })
  })
  return [...conditions, ...given({ sort: sort?.join(), limit, after })]
}

/** Adds `rows`, which walks all pages. `position` is that of the argument which takes `after`. */
export function _withRows<Args extends unknown[], Result extends { rows: unknown[]; next: string | null }>(
  position: number,
  call: (...args: Args) => Promise<Result>,
): ((...args: Args) => Promise<Result>) & { rows(...args: Args): AsyncIterable<Result['rows'][number]> } {
  async function* rows(...args: Args): AsyncIterable<Result['rows'][number]> {
    for (;;) {
      const page = await call(...args)
      for (const row of page.rows) yield row as Awaited<Result['rows'][number]>
      if (page.next === null) return
      args[position] = { ...(args[position] as object), after: page.next }
    }
  }
  return Object.assign(call, { rows })
}

function urlOf(call: Call, baseUrl: string | URL): string {
  const { query, paging } = call
  const sort = paging?.sort?.map(({ field, direction }) => (direction === 'desc' ? `-${field}` : field)).join()
  const named = given({
    ...query,
    ...Object.fromEntries(given({ offset: paging?.offset, limit: paging?.limit, sort })),
  })
  const search = String(
    new URLSearchParams(
      [...named, ...listEntries(call.list)].map(([key, value]) => [key, text(value)] as [string, string]),
    ),
  )
  return `${String(baseUrl).replace(/\/$/, '')}/${pathOf(call)}${search && `?${search}`}`
}

function fileOf(blob: Blob, { headers }: Response): File {
  const disposition = headers.get('content-disposition') ?? ''
  const encoded = /filename\*=UTF-8''([^;]+)/.exec(disposition)?.[1]
  const name = encoded
    ? decodeURIComponent(encoded)
    : /filename="(.*?)"(?:;|$)/.exec(disposition)?.[1]?.replace(/\\(.)/g, '$1')
  return new File([blob], name ?? '', { type: blob.type })
}

/** Takes the options off the end of a rest parameter. `taken` is given if its items are objects: the names that those may have, or true for any. */
export function lastOptions(rest: unknown[], taken?: string[] | true): CallOptions | undefined {
  const last = rest[rest.length - 1]
  const keys = Object.keys(Object(last))
  const mayBe =
    kindsOf(last)[0] === 'object' && keys.every((key) => ['signal', 'headers', 'idempotencyKey', 'flow'].includes(key))
  const isItem =
    taken && !(Object(last).signal instanceof AbortSignal) && keys.every((key) => taken === true || taken.includes(key))
  return mayBe && !isItem ? (rest.pop() as CallOptions) : undefined
}

/** Equal arguments give equal keys, also where they hold what JSON can't. */
export function queryKeyOf(...parts: unknown[]): readonly unknown[] {
  while (parts[parts.length - 1] === undefined) parts.pop()
  return parts.map(plain)
}

/** `places` has the path to each part of an error in its body. */
const TOO_LONG =
  'The URL and the headers are too long for the server. Send fewer values in each call, or let the method take them in a body, with @route POST.'

function errorOf(
  status: number,
  body: unknown,
  call: Call,
  named: Record<string, Shape>,
  places: Record<string, string[]>,
): ApiError {
  const partAt = (path: string[]): unknown => path.reduce((part, key) => Object(part)[key], body)
  const { data, code, ...parts } = Object.fromEntries(
    Object.entries(places).map(([name, path]) => [name, partAt(path)]),
  )
  const [method = '', errors = []] = call.throws ?? []
  const known = errors.find((each) => each.code === code && (data !== undefined || !each.hasData))
  const advice = status === 414 || status === 431 ? { message: TOO_LONG } : {}
  const error = new ApiError(status, body, { ...parts, ...advice, code, data: revive(data, known?.shape, named) })
  if (known) throwers.set(error, method)
  return error
}

/** `crypto.randomUUID` is missing on a page that is not served over HTTPS. */
function randomKey(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

function addTokens(headers: Headers, call: Call, { idempotencyKey, flow }: CallOptions): void {
  if (call.once && (idempotencyKey !== undefined || !headers.has('idempotency-key')))
    headers.set('idempotency-key', `"${(idempotencyKey ?? randomKey()).replace(/["\\]/g, '\\$&')}"`)
  if (call.flow && flow?.token) headers.set('flow-token', flow.token)
}

/** What of TanStack's `QueryClient` is needed. */
export interface _QueryOptions {
  /** With it, a write invalidates the queries that depend on what it changes. */
  queryClient?: {
    invalidateQueries(filters: { queryKey: readonly unknown[] }): unknown
    cancelQueries?(filters: { queryKey: readonly unknown[]; type: 'active' }): Promise<unknown>
  }
}

/** `reads` has the key and the topics of each query. A write that the server has refused has changed nothing. */
export function _invalidator({ queryClient }: _QueryOptions, reads: [key: string[], topics: string[]][]) {
  return async <T>(changed: string[], write: Promise<T>): Promise<T> => {
    const isRefused = await write.then(
      () => false,
      (error) => error instanceof ApiError && error.status < 500 && error.status !== 408,
    )
    for (const [queryKey, topics] of isRefused ? [] : reads) {
      if (!changed.includes('*') && !topics.some((topic) => topic === '*' || changed.includes(topic))) continue
      // A query's first fetch would go on, and its old answer would count as fresh.
      await queryClient?.cancelQueries?.({ queryKey, type: 'active' })
      queryClient?.invalidateQueries({ queryKey })
    }
    return write
  }
}

/** A stream is resumed this often in a row. The server's method may be what fails. */
const MOST_RESUMES = 5

/** Whether another try may succeed. */
const mayPass = (error: unknown): boolean =>
  !(error instanceof ApiError) || error.status >= 500 || error.status === 408 || error.status === 429

/** How long the server has asked us to wait after an error, in milliseconds. */
const pauses = new WeakMap<object, number>()

interface Connection {
  /** The call is made late, so that a refused argument rejects the promise. */
  call<T>(make: () => Call, options?: CallOptions): Promise<T>
  stream<T>(make: () => Call, options?: CallOptions): AsyncIterable<T>
  live<T>(make: () => Call, options?: CallOptions): AsyncIterable<T>
  /** Gives the value back, or its text. Throws if it would not arrive as it is. */
  checked<T>(name: string, value: T, doubt: _Doubt): T
  /** An object's fields, each as text. Where that would lose something, it goes as JSON under the name `whole`. */
  spread(
    name: string,
    value: object | null | undefined,
    how: { whole?: string; mayBeAbsent?: true; fields: Record<string, _Doubt> },
  ): object
}

export function connect(
  client: ClientOptions,
  named: Record<string, Shape>,
  doubts: Record<string, _Doubt>,
  places: Record<string, string[]>,
): Connection {
  /** Throws for what can't be sent. It gives what sends the request. */
  async function prepare(call: Call, accept: string, options: CallOptions): Promise<() => Promise<Response>> {
    const { verb, json, form, raw } = call
    const headers = new Headers(typeof client.headers === 'function' ? await client.headers() : client.headers)
    const cookies = given(call.cookies).map(([key, value]) => `${key}=${encodeURIComponent(text(value))}`)
    if (cookies.length > 0) headers.set('cookie', [...cookies, headers.get('cookie')].filter(Boolean).join('; '))
    headers.set('accept', accept)
    for (const [key, value] of given(call.headers)) headers.set(key, headerOf(key, value))
    for (const [key, value] of given(options.headers)) headers.set(key, String(value))
    if (call.version === null) headers.delete('accept-version')
    else if (call.version) headers.set('accept-version', call.version)
    addTokens(headers, call, options)
    if (json !== undefined) headers.set('content-type', 'application/json')
    if (raw !== undefined)
      headers.set('content-type', typeof raw === 'string' ? 'text/plain' : 'application/octet-stream')
    const body = form
      ? fill(new FormData(), plain(form) as object)
      : ((typeof raw === 'string' ? bodyText(raw) : raw) ?? jsonOf(json) ?? null)
    const init = { method: verb, headers, body: body as string, signal: options.signal ?? null }
    const url = urlOf(call, client.baseUrl ?? '')
    return () => (client.fetch ?? fetch)(url, init)
  }

  /** Undefined when a finder found nothing. */
  async function check(response: Response, call: Call, options: CallOptions): Promise<Response | undefined> {
    const { gives = [] } = call
    const token = response.headers.get('flow-token') ?? undefined
    // A flow that has ended leaves no token, so that the next can begin.
    const isEnd = (call.flow === 'step' && response.ok) || (call.flow && response.status === 410)
    if (options.flow && (token || isEnd)) options.flow.token = token
    const isRefusal = response.status === 203 && gives.includes('refusal')
    if ((response.ok && !isRefusal) || (response.redirected && gives.includes('redirect'))) return response
    const isJson = response.headers.get('content-type')?.includes('json')
    const error = errorOf(response.status, await (isJson ? response.json() : response.text()), call, named, places)
    pauses.set(error, 1000 * Number(response.headers.get('retry-after')) || 0)
    // A URL that the server does not know is a fault, and not a missing row.
    const isMissing = error.status === 404 && isJson && !/^Route .* not found$/.test(Object(error.body).message)
    if (isMissing && gives.includes('nothing') && !throwers.has(error)) return undefined
    throw error
  }

  async function read(response: Response, { gives = [], shape }: Call): Promise<unknown> {
    if (response.redirected && gives.includes('redirect')) {
      await response.body?.cancel()
      return { redirectedTo: response.url }
    }
    const isJson =
      /json(?:;|$)/.test(response.headers.get('content-type') ?? '') && !response.headers.has('content-disposition')
    if (gives.includes('file') && !isJson) return fileOf(await response.blob(), response)
    const body = await response.text()
    if (gives.includes('text') && !isJson) return body
    const data = body === '' ? undefined : JSON.parse(body)
    return data === null && gives.includes('nothing') ? undefined : revive(data, shape, named)
  }

  return {
    checked<T>(name: string, value: T, doubt: _Doubt): T {
      const lost = lostPart(value, doubt, doubts)
      if (lost) refuse(name, lost)
      return value === null && doubt.spellsNull ? ('null' as T) : value
    },
    spread(name, value, { whole, mayBeAbsent, fields }) {
      const entries = Object.entries(value ?? {}).map(([key, part]): [string, unknown] => [
        key,
        part === null && fields[key]?.spellsNull ? 'null' : part,
      ])
      const isEmpty = value !== undefined && mayBeAbsent && given(Object.fromEntries(entries)).length === 0
      const lost = lostPart(value, { fields }, doubts) ?? (isEmpty ? ['', 'empty'] : undefined)
      if (!lost) return Object.fromEntries(entries)
      return whole === undefined || hasFile(value) ? refuse(name, lost) : { [whole]: value }
    },
    async call<T>(make: () => Call, options: CallOptions = {}): Promise<T> {
      const call = make()
      const send = await prepare(call, 'application/json, */*;q=0.1', options)
      const response = await check(await send(), call, options)
      return (response && (await read(response, call))) as T
    },
    async *stream<T>(make: () => Call, options: CallOptions = {}): AsyncIterable<T> {
      const call = make()
      // Only a method that takes the id can go on from it.
      const isResumable = call.verb === 'GET' && 'last-event-id' in (call.headers ?? {})
      let lastId: string | undefined
      for (let failures = 0; ; failures++) {
        const attempt = new _Attempt(options.signal)
        const headers = { ...options.headers, ...(lastId && { 'last-event-id': _asHeader(lastId) }) }
        try {
          const asked = 'text/event-stream;end=complete, application/x-ndjson;q=0.5'
          const send = await prepare(call, asked, { ...options, headers, signal: attempt.signal })
          for await (const events of _eventsOf(await check(await send(), call, options), attempt)) {
            failures = events.length > 0 ? 0 : failures
            for (const { data, id } of events) {
              lastId = id
              yield revive(JSON.parse(data), call.shape, named) as T
            }
          }
          return
        } catch (error) {
          const mayResume = isResumable && lastId && failures < MOST_RESUMES && !options.signal?.aborted
          if (!mayResume || !mayPass(error)) throw error
          await _backOff(failures, pauses.get(error as object) ?? 0, options.signal)
        } finally {
          attempt.end()
        }
      }
    },
    async *live<T>(make: () => Call, options: CallOptions = {}): AsyncIterable<T> {
      const made = make()
      const call = { ...made, gives: made.gives?.filter((each) => each === 'refusal') ?? [] }
      let last: string | undefined
      for (let failures = 0; !options.signal?.aborted; failures++) {
        const attempt = new _Attempt(options.signal)
        const began = Date.now()
        let pause = 0
        let send: (() => Promise<Response>) | undefined
        try {
          send = await prepare(call, 'text/event-stream', { ...options, signal: attempt.signal })
          const response = await check(await attempt.unlessSilent(send()), call, options)
          if (!response?.headers.get('content-type')?.startsWith('text/event-stream'))
            throw new ApiError(406, { message: 'The server answered with no event stream. Is its option changes set?' })
          for await (const events of _eventsOf(response, attempt)) {
            const latest = events.filter(({ name }) => name !== 'refused').pop()
            if (latest && latest.data !== last) {
              last = latest.data
              yield revive(JSON.parse(last), call.shape, named) as T
            }
            for (const { data } of events.filter(({ name }) => name === 'refused')) {
              const { status, body } = JSON.parse(data)
              throw errorOf(status, body, call, named, places)
            }
          }
        } catch (error) {
          if (options.signal?.aborted) return
          // Before the first value, what can't be sent is the caller's fault. Later, `headers` may have failed to refresh a token.
          if (!mayPass(error) || (!send && last === undefined)) throw error
          pause = pauses.get(error as object) ?? 0
        } finally {
          attempt.end()
        }
        // A server that drops each stream at once must not be asked ever faster.
        if (last !== undefined && Date.now() - began > 5000) failures = 0
        await _backOff(failures, pause, options.signal)
      }
    },
  }
}
