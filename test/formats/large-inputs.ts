// Bodies as large as the limit allows, with as many values as will fit, for the fixture `large`.
const LIMIT = 1024 * 1024
/** Just under `limits.objects`. */
const OBJECTS = 199_990

const METHODS = {
  numbers: ['', '-or-text', '-unknown', '-plain', '-refined', '-waiting', '-vali', '-ark'],
  rows: ['', '-either', '-tree', '-open', '-waiting', '-plain', '-refined', '-vali', '-ark'],
  entries: ['', '-waiting'],
}

/** `unit` gives the text of the nth value. */
function filled(start, unit, end = '', most = Number.POSITIVE_INFINITY, limit = LIMIT) {
  const parts = []
  for (let size = start.length + end.length, n = 0; n < most; n++) {
    size += unit(n).length
    if (size > limit) break
    parts.push(unit(n))
  }
  return start + parts.join('') + end
}

const key = (n) => `k${n.toString(36)}`
const json = (item, most) => (limit) => filled(`[${item}`, () => `,${item}`, ']', most, limit)
const xml =
  (unit, most = OBJECTS) =>
  (limit) =>
    filled('<r>', unit, '</r>', most, limit)
const lines = (head, line, most) => (limit) => filled(`${head}\n`, () => `${line}\n`, '', most, limit)
const bytes = (unit, most) => (limit) => Buffer.from(filled('', unit, '', most, limit), 'latin1')
const form = (name) => (limit) => filled('', (n) => `${name(n)}=1&`, '', 9999, limit)
const part = (name) => `--b\r\ncontent-disposition: form-data; name="${name}"\r\n\r\n1\r\n`
const multipart = (name) => (limit) => filled('', (n) => part(name(n)), '--b--\r\n', 9999, limit)
const NAMES = { numbers: (n) => `items[${n}]`, rows: (n) => `items[${n}].a`, entries: key }
const named = (make) => Object.fromEntries(Object.entries(NAMES).map(([shape, name]) => [shape, { good: make(name) }]))

/** By media type, then by the shape that a method takes. `good` is accepted whole. */
const BODIES = {
  'application/json': {
    numbers: { good: json('1'), wrong: json('[]', OBJECTS), broken: json('-1') },
    rows: {
      good: json('{}', OBJECTS),
      excess: json('{}'),
      filled: json('{"a":1}'),
      unknown: json('{"z":1}'),
      wrong: json('1'),
      broken: json('{"a":-1}'),
    },
    entries: { good: (limit) => filled('{"a":1', (n) => `,"${key(n)}":1`, '}', undefined, limit) },
  },
  'text/csv': {
    numbers: { good: lines('value', '1'), wrong: lines('value', 'x'), written: lines('value', '(1)') },
    rows: {
      good: lines('a', '1', OBJECTS),
      excess: lines('a', '1'),
      unknown: lines('a,z', ',1', OBJECTS),
      blank: lines('a', ','),
      wide: (limit) => filled('a\n', () => ',', '', undefined, limit),
    },
  },
  'application/xml': {
    numbers: { good: xml(() => '<i>1</i>'), wrong: xml(() => '<i/>') },
    rows: {
      good: xml(() => '<item/>'),
      filled: xml(() => '<item a="1"/>'),
      short: xml(() => '<i/>'),
      nested: xml(() => '<i><z/></i>', OBJECTS / 2),
      excess: xml(() => '<i/>', LIMIT),
    },
    entries: { good: xml((n) => `<${key(n)}>1</${key(n)}>`), blank: xml((n) => `<${key(n)}/>`) },
  },
  'application/x-protobuf': {
    numbers: { doubles: bytes(() => '\x09\0\0\0\0\0\0\xf0\x3f'), integers: bytes(() => '\x08\x01') },
    rows: { good: bytes(() => '\x0a\0', OBJECTS), excess: bytes(() => '\x0a\0') },
  },
  'application/x-www-form-urlencoded': named(form),
  'multipart/form-data; boundary=b': named(multipart),
}

export const LARGE_CASES = Object.entries(BODIES).flatMap(([type, shapes]) =>
  Object.entries(shapes).flatMap(([shape, bodies]) =>
    METHODS[shape].flatMap((ending) =>
      Object.entries(bodies).map(([kind, make]) => ({
        name: `${shape}${ending}, ${type.replace(/^.*\/|;.*/g, '')}, ${kind}`,
        isGood: kind === 'good',
        request: (limit = LIMIT) => ({
          method: 'POST',
          url: `/large/${shape}${ending}`,
          headers: { 'content-type': type },
          payload: make(limit),
        }),
      })),
    ),
  ),
)
