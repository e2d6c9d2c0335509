import localize from 'ajv-i18n'
import iconv from 'iconv-lite'
import t from 'tap'
import { faults, post, send, sendForm, sendJson, serve } from '../serve.ts'

process.env.TZ = 'Asia/Tokyo'

const SOURCE = `import { ValidationError } from 'fastify-services'
  interface Person { id?: number; name?: string; age?: number }
  interface Form {
    a?: { b: number }; people?: Person[]; friends?: Record<string, Person>; tags?: string[]; items?: number[]
    n?: number; at?: Date; size?: 's' | 'm'; text?: string; big?: bigint; flag?: boolean; any?: unknown
  }
  /** @validate ordered */
  interface Span { from: Date; to: Date }
  interface Signup {
    /**
     * @trim
     * @minLength 2
     * @maxLength 5
     * @message minLength: {field} needs {limit} letters.
     */
    name: string
    /**
     * @format email
     * @validate free
     */
    email: string
    /** @format url */
    site?: string
    /** @pattern ^[A-Z]+$ */
    code?: string
    /**
     * @integer
     * @minimum 18
     * @maximum 99
     */
    age?: number
    /** @minimum 2026-01-01 */
    starts?: Date
    /** @maxItems 1 */
    spans?: Span[]
  }
  export class AService {
    echo(form: Form) { return form }
    get(form: Form) { return form }
    agree(terms: boolean, news?: boolean) { return { terms, news } }
    signUp(signup: Signup) { if (signup.name === 'root') throw new ValidationError([{ field: 'name', message: 'Reserved.' }]) }
    /** @validate same */
    confirm(password: string, again: string) {}
  }`
const validators = {
  ordered: ({ from, to }) => from <= to || { field: 'to', message: 'It ends before it starts.' },
  free: async (email) => (email === 'taken@example.com' ? 'That address is taken.' : undefined),
  same: ({ password, again }) => password === again,
}
const messages = { de: { required: '{field} fehlt.', 'That address is taken.': 'Vergeben.' }, fr: localize.fr }
const app = await serve(t, SOURCE, { validators, messages })

/** What a form and a query both make of the text. */
async function read(t, text) {
  const [form, query] = [await sendForm(app, '/a/echo', text), await app.inject(`/a/get?${text}`)]
  t.same(query.json(), form.json())
  return form.statusCode === 200 ? form.json() : faults(form)
}

t.test('every spelling of nesting', async (t) => {
  for (const [text, expected] of Object.entries({
    'a.b=1': { a: { b: 1 } },
    'a[b]=1': { a: { b: 1 } },
    'people[1].name=y&people[0].name=x': { people: [{ name: 'x' }, { name: 'y' }] },
    "friends['pat'].name=p&friends['a.b'].age=2": { friends: { pat: { name: 'p' }, 'a.b': { age: 2 } } },
    'tags=a&tags=b': { tags: ['a', 'b'] },
    'tags[]=a': { tags: ['a'] },
    'people.name=x&people.age=1&people.name=y&people.age=2': {
      people: [
        { name: 'x', age: 1 },
        { name: 'y', age: 2 },
      ],
    },
    'people(22).name=x&people(7).age=3': {
      people: [
        { id: 22, name: 'x' },
        { id: 7, age: 3 },
      ],
    },
    'nope.deep[3]=1&a.b=1&a.c=2': { a: { b: 1 } },
  }))
    t.same(await read(t, text), expected, text)
  t.type(await read(t, 'people.name=x&people.name=y&people.age=2'), Array, 'uneven repeats are refused, not guessed')
})

t.test('text is read as people write it', async (t) => {
  t.same(await read(t, 'n=&at=&size=&text='), { text: '' })
  for (const word of ['TRUE', 'Yes', 'on'])
    t.same(await read(t, `flag=${word}&n=+42+&big=%2B7`), { n: 42, big: '7', flag: true })
  t.same(await read(t, 'at=2026-03-04T10:30'), { at: '2026-03-04T10:30:00.000Z' })
  t.same(await read(t, 'at=2026-03-04T10:30:00+02:00'), { at: '2026-03-04T08:30:00.000Z' })
  for (const [text, wanted] of [
    ['at=03/04/2026', /like 2026-03-24/],
    ['at=2026-02-30', /real date/],
    ['n=1,234', /like 1234.5/],
  ]) {
    t.match((await sendForm(app, '/a/echo', text)).json(), {
      statusCode: 400,
      errors: [{ rule: 'type', message: wanted }],
    })
  }
})

t.test('an unticked checkbox is false, in a form alone', async (t) => {
  t.same((await sendForm(app, '/a/agree', '')).json(), { terms: false })
  t.same((await sendForm(app, '/a/agree', 'terms=on&news=false&news=on')).json(), { terms: true, news: true })
  t.same(faults(await post(app, '/a/agree', {})), ['terms:required'])
})

t.test('byte-order marks and charsets', async (t) => {
  for (const [type, text] of [
    ['application/json', '{"text":"café €5"}'],
    ['application/x-www-form-urlencoded', 'text=café €5'],
  ]) {
    for (const [encoding, addBOM, declared] of [
      ['utf-8', true],
      ['utf-16le', true],
      ['utf-16be', true],
      ['utf-16le', false, 'UTF-16LE'],
      ['windows-1252', false, 'windows-1252'],
      ['iso-8859-15', false, '"ISO-8859-15"'],
    ]) {
      const response = await send(
        app,
        '/a/echo',
        declared ? `${type}; charset=${declared}` : type,
        iconv.encode(text, encoding, { addBOM }),
      )
      t.same(response.json(), { text: 'café €5' }, `${type} ${encoding}`)
    }
    t.match((await send(app, '/a/echo', type, iconv.encode(text, 'windows-1252'))).json(), {
      statusCode: 400,
      message: /encoding UTF-8/,
    })
    t.match((await send(app, '/a/echo', `${type}; charset=klingon`, text)).json(), {
      statusCode: 415,
      message: /klingon/,
    })
  }
  t.same(
    (await send(app, '/a/echo', 'application/x-www-form-urlencoded; charset=windows-1252', 'text=caf%E9+%805')).json(),
    { text: 'café €5' },
  )
  for (const response of [await sendForm(app, '/a/echo', 'text=caf%E9'), await app.inject('/a/get?text=caf%E9')])
    t.match(response.json(), { statusCode: 400, message: /UTF-8/ })
  t.same(await read(t, 'text=100%'), { text: '100%' })
  const part = (type) =>
    Buffer.concat([
      Buffer.from(`--b\r\nContent-Disposition: form-data; name="text"\r\n${type}\r\n`),
      iconv.encode('café €5', 'windows-1252'),
      Buffer.from('\r\n--b--'),
    ])
  t.same(
    (
      await send(
        app,
        '/a/echo',
        'multipart/form-data; boundary=b',
        part('Content-Type: text/plain; charset=windows-1252\r\n'),
      )
    ).json(),
    { text: 'café €5' },
  )
  t.match((await send(app, '/a/echo', 'multipart/form-data; boundary=b', part(''))).json(), {
    statusCode: 400,
    message: /text is not valid in the encoding UTF-8/,
  })
})

t.test('a body of the wrong type is refused, not taken for an empty one', async (t) => {
  t.match((await sendForm(app, '/a/echo', '{"n":1}')).json(), {
    statusCode: 415,
    message: /Content-Type: application\/json/,
  })
  t.match((await send(app, '/a/echo', 'text/plain', '{"n":1}')).json(), {
    statusCode: 415,
    message: /application\/json/,
  })
  t.equal((await post(app, '/a/echo', '{"n":1}')).statusCode, 415)
  t.same((await send(app, '/a/echo', 'application/merge-patch+json', '{"n":1}')).json(), { n: 1 })
})

t.test('prototype names change nothing', async (t) => {
  t.same(await read(t, '__proto__.x=1&constructor.prototype.x=1&a.b=1&a[__proto__][x]=1'), { a: { b: 1 } })
  t.same(await read(t, 'friends.__proto__.name=x'), ['friends.__proto__:unknown'])
  t.same([{}.x, {}.name], [undefined, undefined])
})

t.test('each limit is named', async (t) => {
  const small = await serve(t, SOURCE, { validators, limits: { body: 30, depth: 2, fields: 2, arrayIndex: 3 } })
  for (const [response, statusCode, limit] of [
    [await sendForm(app, '/a/echo', 'items[999999999]=1'), 400, 'arrayIndex is 10000'],
    [await sendForm(app, '/a/echo', `any${'[a]'.repeat(10_000)}=1`), 400, 'depth is 32'],
    [await sendJson(app, '/a/echo', `{"any":${'['.repeat(10_000)}${']'.repeat(10_000)}}`), 400, 'depth is 32'],
    [await sendForm(app, '/a/echo', `items=${'['.repeat(10_000)}${']'.repeat(10_000)}`), 400, 'depth is 32'],
    [await sendForm(app, '/a/echo', 'tags=a&'.repeat(10_001)), 400, 'fields is 10000'],
    [await sendJson(app, '/a/echo', ' '.repeat(2 ** 20 + 1)), 413, 'body is 1048576'],
    [await small.inject('/a/get?tags=a&tags=b&tags=c'), 400, 'fields is 2'],
    [await small.inject('/a/get?items[4]=1'), 400, 'arrayIndex is 3'],
    [await post(small, '/a/echo', { any: [[1]] }), 400, 'depth is 2'],
    [await post(small, '/a/echo', { text: 'x'.repeat(30) }), 413, 'body is 30'],
  ])
    t.match(response.json(), { statusCode, message: `limits.${limit}` })
  t.equal((await post(app, '/a/echo', { items: Array(1000).fill('x') })).json().errors.length, 50)
})

const valid = { name: 'Ada', email: 'ada@example.com' }

t.test('each rule has a plain sentence', async (t) => {
  const span = { from: '2026-01-01', to: '2026-01-02' }
  const { errors } = (
    await post(app, '/a/sign-up', {
      name: ' A ',
      email: 'ada',
      site: 'javascript:1',
      code: 'a',
      age: 17,
      starts: '2025-12-31',
      spans: [span, {}],
    })
  ).json()
  t.same(
    errors.map(({ message }) => message),
    [
      'name needs 2 letters.',
      'email must be an email address.',
      'site must be a web address that starts with http:// or https://.',
      'code must match the pattern ^[A-Z]+$.',
      'age must be at least 18.',
      'starts must not be before 2026-01-01.',
      'spans[1].from is required.',
      'spans[1].to is required.',
      'spans must have at most one item.',
    ],
  )
  t.same(faults(await post(app, '/a/sign-up', { ...valid, name: 'Adelaide', age: 18.5 })), [
    'name:maxLength',
    'age:type',
  ])
})

t.test('validators judge fields, types and methods, and a method may object too', async (t) => {
  const response = await post(app, '/a/sign-up', {
    ...valid,
    email: 'taken@example.com',
    spans: [{ from: '2026-01-02', to: '2026-01-01' }],
  })
  t.same(response.json().errors, [
    { field: 'email', rule: 'free', message: 'That address is taken.' },
    { field: 'spans[0].to', rule: 'ordered', message: 'It ends before it starts.' },
  ])
  t.same(faults(await post(app, '/a/confirm', { password: 'a', again: 'b' })), [':same'])
  t.same((await post(app, '/a/sign-up', { ...valid, name: 'root' })).json().errors, [
    { field: 'name', rule: 'custom', message: 'Reserved.' },
  ])
  t.equal((await post(app, '/a/sign-up', valid)).statusCode, 204)
})

t.test('messages follow Accept-Language', async (t) => {
  const message = async (language, body) =>
    (await post(app, '/a/sign-up', body, { 'accept-language': language })).json().message
  t.equal(await message('de-CH, en;q=0.5', { name: 'Ada' }), 'email fehlt.')
  t.equal(await message('de', { ...valid, email: 'taken@example.com' }), 'Vergeben.')
  t.equal(await message('fr-FR', { ...valid, age: 1 }), 'age: doit être >= 18')
  for (const language of ['en-GB,de;q=0.5', 'ja', '*'])
    t.equal(await message(language, { name: 'Ada' }), 'email is required.')
})

t.test('a field that is declared with a dot or brackets in its name is found by that name', async (t) => {
  const source = `interface Filter { 'price.min'?: number; 'tags[]'?: string[]; size?: { max?: number }; 'size.max'?: number }
    export class AService {
      search(filter: Filter): Filter { return filter }
      keep(filter: Filter): Filter { return filter }
    }`
  const app = await serve(t, source, { unknownFields: 'reject' })
  const text = 'price.min=1&tags[]=a&tags[]=b&size.max=2'
  const wanted = { 'price.min': 1, 'tags[]': ['a', 'b'], size: { max: 2 } }
  t.same((await app.inject(`/a/search?${text}`)).json(), wanted)
  t.same((await sendForm(app, '/a/keep', text)).json(), wanted)
})
