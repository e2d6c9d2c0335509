// Requests for the service in fixtures/fuzz. Each starts out nearly valid, so that it gets past the first check.
import protobufjs from 'protobufjs/minimal.js'

// `chance` repeats itself after a fixed count, which a long run would pass.
let state = 1
function random(below) {
  state = (state * 48_271) % 2_147_483_647
  return state % below
}
const pick = (list) => list[random(list.length)]
const oneIn = (count) => random(count) === 0
const some = (least, most, make) => Array.from({ length: least + random(most - least + 1) }, (_, n) => make(n))
const partOf = (object) => Object.fromEntries(Object.entries(object).filter(() => oneIn(2)))
const isNested = (value) => typeof value === 'object' && value !== null

const NAMES = ['__proto__', 'constructor', 'prototype', 'toString', 'length', '_charset_', 'item', 'of', 'id', '0', '']
const TEXTS = ['Zoë', '', ' ', 'a,b;c', '"', '\r\n', "'=1", '<&>', '_xD800_', '[1]', '{"of":[]}', 'null', '1e999']
const MARKS = [...'.[]()\'"&=%+,;|\t\r\n <>/:-09{}\\\0\x80\xff', '[]', '[0]', '[9999]', '.of', '""', '%ff', ...NAMES]
const CHARSETS = ['utf-8', 'utf-8', 'latin1', 'windows-1252', 'utf-16', 'shift_jis', 'nonsense', 'constructor']
const DAYS = ['2026-03-24', '24.03.2026', '03/24/2026', '2026/3/4', '24 März 2026', 'Tue, March 24th, 2026']
const ODD_DAYS = ['03/04/2026', '2026-02-30', '0000-01-01', '31.12.9999', '1er août 2026', '4 de mayo de 2026']
const TIMES = ['', '', 'T10:30', 'T23:59:59.999-23:59', 'T00:00:00+14:00', ' 10:30 pm', ' um 9:05:01,5 UTC', ' 24:00']
const HTTP_DATES = ['Tue, 24 Mar 2026 00:00:00 GMT', 'Tuesday, 24-Mar-26 00:00:00 GMT', 'Wed Mar  4 23:59:60 2026']

const text = () => pick(oneIn(3) ? TEXTS : ['Ann', 'Bob'])
const key = () => pick(oneIn(6) ? NAMES : ['pat', 'a b', 'x.y'])
const date = () => pick(oneIn(4) ? ODD_DAYS : DAYS) + pick(TIMES)

function row(id) {
  const optional = { price: random(9999) / 4, due: '2026-03-24', paid: oneIn(2), tags: some(0, 2, text) }
  return { id, name: text(), ...partOf({ ...optional, address: { city: text() } }) }
}

/** Branches only near the leaves, so that a deep value stays small. */
const below = (depth, make) => some(1, depth > 2 ? 1 : 2, () => make(depth - 1))

function filter(depth) {
  if (depth === 0) return pick([{ eq: text() }, { eq: 'a' }, { op: 'or', of: [] }, { not: 'maybe' }])
  return { ...pick([{}, {}, { op: 'and' }, { not: true }]), of: below(depth, filter) }
}

function tree(depth) {
  if (depth === 0) return { name: text() }
  return oneIn(2) ? { parts: below(depth, tree) } : { next: tree(depth - 1) }
}

function json(depth) {
  if (depth === 0) return pick([text(), 1.5, true, null, [], {}])
  const parts = below(depth, json)
  return oneIn(2) ? parts : Object.fromEntries(parts.map((part) => [key(), part]))
}

const depth = () => random(oneIn(4) ? 34 : 4)
const FIELDS = {
  name: text,
  count: () => pick([0, -1, 42, 2 ** 53]),
  serial: () => pick(['7', '-12345678901234567890']),
  sizes: () => some(0, 3, () => random(99)),
  grid: () => some(1, 2, () => some(1, 2, () => random(9))),
  pair: () => [text(), 1],
  either: () => pick([1, true, date(), [text()]]),
  rows: () => some(1, 3, row),
  byName: () => ({ [key()]: row(1) }),
  payment: () => (oneIn(2) ? { kind: 'card', last: '0042' } : { kind: 'cash', change: 2 }),
  tree: () => tree(depth()),
  filter: () => filter(depth()),
  json: () => json(depth()),
  extra: () => json(depth()),
}
const order = () =>
  Object.fromEntries(some(1, 3, () => pick(Object.keys(FIELDS))).map((name) => [name, FIELDS[name]()]))

const KEY_STYLES = [(name) => `.${name}`, (name) => `[${name}]`, (name) => `['${name}']`]
const INDEX_STYLES = [(n) => `[${n}]`, (n) => `.${n}`, (n) => `[${n * 4999}]`, () => '', () => '[]', (n) => `(${n})`]

function form() {
  const [keyStyle, indexStyle] = [pick(KEY_STYLES), pick(INDEX_STYLES)]
  function fields(name, value) {
    if (!isNested(value)) return [`${name}=${encodeURIComponent(value ?? '')}`]
    if (oneIn(12)) return fields(name, JSON.stringify(value))
    const style = Array.isArray(value) ? (oneIn(12) ? pick(INDEX_STYLES) : indexStyle) : keyStyle
    return Object.entries(value).flatMap(([step, part]) => fields(name + style(step), part))
  }
  const all = Object.entries(order()).flatMap(([name, value]) => fields(name, value))
  if (oneIn(8)) all.push(`_charset_=${pick(CHARSETS)}`)
  if (oneIn(8)) all.push(`${pick(NAMES)}${keyStyle(pick(NAMES))}=1`)
  return all.map((field) => `${field}&`).join('')
}

function csv() {
  const [delimiter, end, day] = [pick([...',;\t|']), pick(['\n', '\r\n', '\r']), date()]
  const prices = pick(['9,50|1.250', '9.5|1,250.00', '1 250,5|-3', '1,250', '1e3|']).split('|')
  const columns = Object.entries({
    [pick(['id', ' ID '])]: () => String(random(99)),
    name: text,
    ...partOf({
      Price: () => pick(prices),
      due: () => (oneIn(4) ? date() : day),
      paid: () => pick(['yes', 'FALSE', '']),
      [pick(['tags', 'tags[0]'])]: () => pick(['["a"]', 'a', '']),
      [pick(['address.city', 'Address City'])]: text,
      [key()]: text,
    }),
  })
  const cell = (value) => (/["\r\n]/.test(value) || value.includes(delimiter) || oneIn(6) ? quoted(value) : value)
  const quoted = (value) => `"${value.replaceAll('"', '""')}"`
  const line = (cells) => cells.map(cell).join(delimiter) + end + (oneIn(8) ? pick(['', delimiter]) + end : '')
  const title = oneIn(3) ? pick(['Orders, March', `sep=${delimiter}`, '"A ""title"""', '']) + end : ''
  const rows = some(0, 4, () => line(columns.map(([, make]) => make())))
  return title + line(columns.map(([heading]) => heading)) + rows.join('')
}

const escaped = (value) => String(value).replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`)

function element(name, value) {
  const plain = name.replace(/^\d|\W/g, '_x0020_') || '_x_'
  const tag = pick([plain, plain, plain, plain, plain.toUpperCase(), `n:${plain}`])
  if (value === null) return `<${tag} xsi:nil="true"/>`
  if (!isNested(value)) return `<${tag}>${oneIn(8) ? `<![CDATA[${value}]]>` : escaped(value)}</${tag}>`
  if (Array.isArray(value)) {
    const items = (itemName) => value.map((item) => element(itemName, item)).join('')
    return oneIn(3) ? `<${tag}>${items('item')}</${tag}>` : items(name)
  }
  const entries = Object.entries(value)
  const attributes = entries.filter(([field, part]) => /^[a-z]+$/.test(field) && !isNested(part) && oneIn(4))
  const children = entries.filter((entry) => !attributes.includes(entry)).map((entry) => element(...entry))
  return `<${tag}${attributes.map(([field, part]) => ` ${field}="${escaped(part)}"`).join('')}>${children.join('')}</${tag}>`
}

function xml() {
  const prolog = pick([`<?xml version="1.0" encoding="${pick(CHARSETS)}"?>`, '<!-- note -->', '<!DOCTYPE a>'])
  return (oneIn(4) ? prolog : '') + element('order', order())
}

const hash = (name) => Buffer.from(name).reduce((sum, byte) => Math.imul(sum ^ byte, 16_777_619) >>> 0, 2_166_136_261)
const SENT_AS_JSON = ['pair', 'either', 'json', 'extra']

function writeField(writer, name, value, number = 16 + (hash(name) % 18_984)) {
  const tagged = (wireType) => writer.uint32((number << 3) | (oneIn(80) ? random(8) : wireType))
  if (SENT_AS_JSON.includes(name)) tagged(2).string(JSON.stringify(value))
  else if (name === 'grid') for (const line of value) writeField(tagged(2).fork(), 'items', line, 1).ldelim()
  else if (name === 'sizes' && oneIn(2)) tagged(2).bytes(new Uint8Array(Float64Array.from(value).buffer))
  else if (Array.isArray(value)) for (const item of value) writeField(writer, name, item, number)
  else if (typeof value === 'string') tagged(2).string(value)
  else if (typeof value === 'boolean' || name === 'count') tagged(0).int64(Number(value))
  else if (typeof value === 'number') tagged(1).double(oneIn(20) ? Number.NaN : value)
  else {
    tagged(2).fork()
    for (const [field, part] of Object.entries(value)) {
      if (name === 'byName') writeField(writeField(writer, 'key', field, 1), 'value', part, 2)
      else writeField(writer, field, part)
    }
    writer.ldelim()
  }
  return writer
}

function protobuf() {
  const writer = protobufjs.Writer.create()
  for (const [name, value] of Object.entries(order())) writeField(writer, name, value)
  return Buffer.from(writer.finish())
}

const range = () => `bytes=${some(1, 2, () => pick(['0-9', '50-', '-5', '100-', '-0', '9-1', `0-${'9'.repeat(30)}`]))}`

function mutate(input) {
  const at = random(input.length + 1)
  const from = random(input.length + 1)
  const added = pick(['', pick(MARKS), pick(MARKS), String.fromCharCode(random(256)), input.slice(from, from + 12)])
  return input.slice(0, at) + added + input.slice(at + pick([0, 0, 1, 1, 5, input.length]))
}

/** Repeats a fragment, to show work that grows faster than the input. Whole fields, lines and elements stay valid. */
function amplify(input, size) {
  const at = random(input.length + 1)
  const whole = pick([...input.matchAll(/<([\w:]+)[^>]*>.*?<\/\1>(?=<)|[^&<\r\n]+[&\r\n]+/g), undefined])
  const piece = pick([input, pick(MARKS), input.slice(at, at + 1 + random(12))])
  const [start, fragment] = whole && oneIn(2) ? [whole.index, whole[0]] : [piece === input ? 0 : at, piece]
  // Counting up makes each copy another index or key.
  const counts = oneIn(2)
  let copies = ''
  for (let n = 0; fragment && copies.length < size; n++) copies += counts ? fragment.replace(/\d+|pat/, n) : fragment
  return input.slice(0, start) + copies + input.slice(start)
}

// The answer's format varies too, since whatever was accepted must be fit to send.
const ACCEPTS = ['application/json', 'application/json', 'application/xml', 'text/csv', 'application/x-protobuf']
const FORM = 'application/x-www-form-urlencoded'
const HEADER_SIZE = 16_000

const body = (action, type) => (input) => ({
  method: 'POST',
  url: `/fuzz/${action}`,
  headers: { 'content-type': type, accept: pick(ACCEPTS) },
  payload: Buffer.from(input, 'latin1'),
})
const query = (input) => ({ url: `/fuzz/query?${input.replace(/[^!"$-~]/g, encodeURIComponent)}` })
const download = (headers) => ({ url: '/fuzz/download', headers })
const header = (input) => input.replace(/[^\t -~\x80-\xff]/g, ' ')

/** `taken` lists the statuses that show that the input was understood, where a bad one is only ignored. */
const PARSERS = {
  form: { make: form, request: body('order', FORM) },
  query: { make: form, request: query, most: HEADER_SIZE },
  csv: { make: csv, request: body('rows', 'text/csv') },
  xml: { make: xml, request: body('order', 'application/xml') },
  protobuf: { make: protobuf, request: body('order', 'application/x-protobuf') },
  date: { make: date, request: (input) => body('date', FORM)(`due=${input.replace(/[%&+]/g, encodeURIComponent)}`) },
  'if-modified-since': {
    make: () => pick(HTTP_DATES),
    request: (input) => download({ 'if-modified-since': header(input) }),
    most: HEADER_SIZE,
    taken: [304],
  },
  'if-range': {
    make: () => pick([...HTTP_DATES, '"1"', 'W/"1"']),
    request: (input) => download({ range: 'bytes=0-9', 'if-range': header(input) }),
    most: HEADER_SIZE,
    taken: [206],
  },
  range: { make: range, request: (input) => download({ range: header(input) }), most: HEADER_SIZE, taken: [206] },
}

export const parsers = Object.keys(PARSERS)
export const formats = ['xml', 'csv', 'protobuf']
export const isAccepted = (parser, status) => (PARSERS[parser].taken ?? [200, 201]).includes(status)

/** The same seed and number give the same request. `input` has one character for each byte. */
export function fuzzCase(seed, number, largest = 200_000) {
  state = 1 + (hash(`${number} ${seed} ${number}`) % 2_147_483_646)
  const parser = parsers[number % parsers.length]
  const { make, request, most = largest } = PARSERS[parser]
  let input = Buffer.from(make()).toString('latin1')
  for (let left = pick([0, 0, 0, 1, 1, 2, 4]); left > 0; left--) input = mutate(input)
  if (oneIn(12)) input = amplify(input, Math.min(most, largest) / pick([1, 4, 16, 100]))
  return { parser, input, request: request(input) }
}
