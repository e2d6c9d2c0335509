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

interface Call {
  verb: string
  path: unknown[]
  query?: Record<string, unknown>
  paging?: Paging | undefined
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

function text(value: unknown): string {
  const data = plain(value)
  return typeof data === 'object' ? JSON.stringify(data) : String(data)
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
    else form.append(name, text(value))
  }
  return form
}

function urlOf({ path, query, paging }: Call, baseUrl: string | URL): string {
  const segments = path.filter((part) => part !== undefined).map((part) => encodeURIComponent(text(part)))
  // These would lead to another route.
  if (segments.some((segment) => /^\.{0,2}$/.test(segment)))
    throw new TypeError('A path argument is empty, or only dots.')
  const sort = paging?.sort?.map(({ field, direction }) => (direction === 'desc' ? `-${field}` : field)).join()
  const search = String(
    new URLSearchParams(
      given({ ...query, ...paging, ...(sort !== undefined && { sort }) }).map(
        ([key, value]) => [key, text(value)] as [string, string],
      ),
    ),
  )
  return `${String(baseUrl).replace(/\/$/, '')}/${segments.join('/')}${search && `?${search}`}`
}

function fileOf(blob: Blob, { headers }: Response): File {
  const disposition = headers.get('content-disposition') ?? ''
  const encoded = /filename\*=UTF-8''([^;]+)/.exec(disposition)?.[1]
  const name = encoded
    ? decodeURIComponent(encoded)
    : /filename="(.*?)"(?:;|$)/.exec(disposition)?.[1]?.replace(/\\(.)/g, '$1')
  return new File([blob], name ?? '', { type: blob.type })
}

/** Takes the options off the end of a rest parameter. */
export function lastOptions(rest: unknown[]): CallOptions | undefined {
  const keys = Object.keys(Object(rest[rest.length - 1]))
  return keys.length > 0 && keys.every((key) => ['signal', 'headers', 'idempotencyKey', 'flow'].includes(key))
    ? (rest.pop() as CallOptions)
    : undefined
}

/** Equal arguments give equal keys, also where they hold what JSON can't. */
export function queryKeyOf(...parts: unknown[]): readonly unknown[] {
  while (parts[parts.length - 1] === undefined) parts.pop()
  return parts.map(plain)
}

/** `places` has the path to each part of an error in its body. */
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
  const error = new ApiError(status, body, { ...parts, code, data: revive(data, known?.shape, named) })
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

interface Connection {
  call<T>(call: Call, options?: CallOptions): Promise<T>
  stream<T>(call: Call, options?: CallOptions): AsyncIterable<T>
}

export function connect(
  client: ClientOptions,
  named: Record<string, Shape>,
  places: Record<string, string[]>,
): Connection {
  /** Undefined when a finder found nothing. */
  async function send(call: Call, accept: string, options: CallOptions = {}): Promise<Response | undefined> {
    const { verb, json, form, raw, gives = [] } = call
    const headers = new Headers(typeof client.headers === 'function' ? await client.headers() : client.headers)
    const cookies = given(call.cookies).map(([key, value]) => `${key}=${encodeURIComponent(text(value))}`)
    if (cookies.length > 0) headers.set('cookie', [...cookies, headers.get('cookie')].filter(Boolean).join('; '))
    for (const [key, value] of given({ accept, ...call.headers, ...options.headers })) {
      const data = plain(value)
      if (Array.isArray(data) && data.some((item) => String(item).includes(',')))
        throw new TypeError(`An item of the header ${key} holds a comma, so it would arrive as two.`)
      headers.set(key, [data].flat().join())
    }
    addTokens(headers, call, options)
    if (json !== undefined) headers.set('content-type', 'application/json')
    if (raw !== undefined)
      headers.set('content-type', typeof raw === 'string' ? 'text/plain' : 'application/octet-stream')
    const body = form ? fill(new FormData(), plain(form) as object) : (raw ?? JSON.stringify(plain(json)) ?? null)
    const init = { method: verb, headers, body: body as string, signal: options.signal ?? null }
    const response = await (client.fetch ?? fetch)(urlOf(call, client.baseUrl ?? ''), init)
    const token = response.headers.get('flow-token') ?? undefined
    // A flow that has ended leaves no token, so that the next can begin.
    const isEnd = (call.flow === 'step' && response.ok) || (call.flow && response.status === 410)
    if (options.flow && (token || isEnd)) options.flow.token = token
    const isRefusal = response.status === 203 && gives.includes('refusal')
    if ((response.ok && !isRefusal) || (response.redirected && gives.includes('redirect'))) return response
    const isJson = response.headers.get('content-type')?.includes('json')
    const error = errorOf(response.status, await (isJson ? response.json() : response.text()), call, named, places)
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
    async call<T>(call: Call, options?: CallOptions): Promise<T> {
      const response = await send(call, 'application/json, */*;q=0.1', options)
      return (response && (await read(response, call))) as T
    },
    async *stream<T>(call: Call, options?: CallOptions): AsyncIterable<T> {
      const reader = (await send(call, 'application/x-ndjson', options))?.body?.getReader()
      const decoder = new TextDecoder()
      let rest = ''
      try {
        for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
          const lines = (rest + decoder.decode(chunk.value, { stream: true })).split('\n')
          rest = lines.pop() ?? ''
          for (const line of lines) yield revive(JSON.parse(line), call.shape, named) as T
        }
        if (rest) throw new Error('The stream ended in the middle of an item.')
      } finally {
        await reader?.cancel().catch(() => {})
      }
    },
  }
}
