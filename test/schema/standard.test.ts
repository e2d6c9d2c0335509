import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import swagger from '@fastify/swagger'
import view from '@fastify/view'
import { transformSync } from 'esbuild'
import { Eta } from 'eta'
import t from 'tap'
import { installed, serveLogged } from '../guards/cases.ts'
import { cli, faults, host, logged, post, project, send, sendForm, serve, writeFiles } from '../serve.ts'
import { checkRows } from './cases.ts'

const zod = (from) => ({
  head: `import * as z from '${from}'`,
  name: 'z.string().min(2)',
  user: 'z.object({ name: Name, age: z.number().int().min(18), seen: z.date().optional(), admin: z.boolean().default(true) })',
  infer: (name) => `z.infer<typeof ${name}>`,
})
const LIBRARIES = {
  zod4: { ...zod('zod'), name: 'z.string().trim().pipe(z.string().min(2))' },
  zod3: zod('zod3'),
  zodnext: zod('zod3/v4'),
  valibot: {
    head: "import * as v from 'valibot'",
    name: 'v.pipe(v.string(), v.minLength(2))',
    user: 'v.object({ name: Name, age: v.pipe(v.number(), v.integer(), v.minValue(18)), seen: v.optional(v.date()), admin: v.optional(v.boolean(), true) })',
    infer: (name) => `v.InferOutput<typeof ${name}>`,
  },
  arktype: {
    head: "import { type } from 'arktype'",
    name: "type('string >= 2')",
    user: "type({ name: Name, age: 'number.integer >= 18', 'seen?': 'Date', admin: 'boolean = true' })",
    infer: (name) => `typeof ${name}.infer`,
  },
}
const SOURCES = Object.fromEntries(
  Object.entries(LIBRARIES).map(([library, { head, name, user, infer }]) => [
    `${library}.ts`,
    `${head}
    export const Name = ${name}
    export const UserSchema = ${user}
    type User = ${infer('UserSchema')}
    /** @path /${library} */
    export class ${library.toUpperCase()}Service { constructor(private seen: unknown[]) {}
      save(user: User): User { this.seen.push(user); return { ...user, name: 'A', extra: 1 } as User }
      /** @route GET */
      getPage(): void {}
      get(user: User) { return this.seen.push(user) }
      load(users: User[]) { this.seen.push(...users) }
      team(team: { size: number; lead: User | null; tags: ${infer('Name')}[] }) {}
      find(id: ${infer('Name')}) { return { id } }
      part(user: Omit<User, 'age'>) { this.seen.push(user) } }`,
  ]),
)

async function checkLibraries(t, app, seen) {
  for (const library of Object.keys(LIBRARIES)) {
    const url = (name) => `/${library}/${name}`
    const ada = { name: 'Ada', age: 36, seen: new Date('2026-03-04'), admin: true }
    const saved = await post(app, url('save'), { name: 'Ada', age: 36, seen: '2026-03-04', unknown: 1 })
    t.same(saved.json(), { ...ada, name: 'A', seen: ada.seen.toJSON() }, `${library}: a result is filtered, not parsed`)
    await app.inject(url('get?name=Ada&age=36&seen=2026-03-04&unknown=1'))
    await send(app, url('load'), 'text/csv', 'name,age,seen\nAda,36,2026-03-04')
    await sendForm(app, url('save'), 'name=Ada&age=36&seen=')
    await post(app, url('part'), { name: 'Ada', admin: false })
    const unticked = { name: 'Ada', admin: false }
    t.strictSame(seen.splice(0), [ada, ada, ada, { ...unticked, age: 36 }, unticked], library)

    const refused = [
      await post(app, url('save'), { name: 'A', age: 17 }),
      await post(app, url('save'), { age: '36', seen: 'soon' }),
      await app.inject(url('get?name=A&age=36')),
      await sendForm(app, url('save'), 'name=Ada&age=17'),
      await send(app, url('load'), 'text/csv', 'name,age\nAda,36\nB,36'),
      await post(app, url('team'), { size: 'x', lead: { name: 'A', age: 36 }, tags: ['ok', 'A'] }),
      await app.inject(url('find/A')),
      await post(app, url('part'), { name: 'A', admin: true }),
    ]
    t.same(
      refused.map((response) => faults(response).sort().join(' ')),
      [
        'age:minimum name:minLength',
        'age:type name:required seen:type',
        'name:minLength',
        'age:minimum',
        '[1].name:minLength',
        'lead.name:minLength size:type tags[1]:minLength',
        'id:minLength',
        'name:minLength',
      ],
      library,
    )
    t.match(refused[2].json(), { code: 'FST_SVC_VALIDATION', message: /^name: .*2/ })
  }
}

t.test('each library is enforced, and its constraints reach OpenAPI and forms', async (t) => {
  const seen = []
  const { app, lines } = logged(t)
  const pages = Object.keys(LIBRARIES).map((name) => [
    `${name}/get-page.eta`,
    '<%~ ["name", "age"].map(it.form.attributes) %>',
  ])
  const dir = project(t, Object.fromEntries(pages))
  await app.register(swagger, { openapi: { openapi: '3.1.0' } })
  await app.register(view, { engine: { eta: new Eta() }, root: dir })
  await serve(t, SOURCES, { deps: seen, formats: ['csv'], views: { dir } }, app)
  await checkLibraries(t, app, seen)
  t.same(lines, [])
  const { paths, components } = app.swagger()
  for (const library of Object.keys(LIBRARIES)) {
    const { $ref } = paths[`/${library}/save`].post.requestBody.content['application/json'].schema
    const { properties, required } = components.schemas[$ref.split('/').at(-1)]
    t.match(
      [$ref, properties],
      [/User/, { name: { minLength: 2 }, age: { type: 'integer', minimum: 18 }, admin: { default: true } }],
    )
    t.same(required.sort(), ['age', 'name'])
    t.match(paths[`/${library}/find/{id}`].get.parameters, [{ schema: { minLength: 2 } }])
    const page = await app.inject({ url: `/${library}/get-page`, headers: { accept: 'text/html' } })
    t.equal(page.body, 'minlength="2" required,type="number" min="18" step="1" required', library)
  }
})

t.test('the same holds from a built manifest, and diff sees a tightened schema', async (t) => {
  const inFolder = (folder, change) => Object.entries(SOURCES).map(([name, text]) => change(`${folder}/${name}`, text))
  const dir = project(
    t,
    Object.fromEntries([
      ...inFolder('src', (name, text) => [name, text]),
      ...inFolder('out', (name, text) => [name.replace('.ts', '.js'), transformSync(text, { loader: 'ts' }).code]),
    ]),
  )
  const [src, out, document] = ['src', 'out', 'old.json'].map((name) => join(dir, name))
  t.match(await cli('build', src, '--out', out), { code: 0, stderr: /^$/ })
  t.equal(JSON.parse(readFileSync(join(out, 'services.manifest.json'), 'utf8')).version, 1)
  await cli('openapi', src, '--out', document)
  writeFiles(dir, Object.fromEntries(inFolder('src', (name, text) => [name, text.replace('18', '21')])))
  const { code, stdout } = await cli('diff', src, '--against', document)
  t.equal(code, 1)
  for (const library of Object.keys(LIBRARIES)) t.match(stdout, new RegExp(`/${library}/save.*age.*minimum 21`))

  rmSync(src, { recursive: true })
  const seen = []
  await checkLibraries(t, await serve(t, {}, { dir: out, deps: seen, formats: ['csv'] }), seen)
})

t.test('a schema is found however its type is written', async (t) => {
  const [good, bad] = [
    { id: 1, name: 'Ab' },
    { id: 1, name: 'A' },
  ]
  const whole = (type) => [type, [good], { '.name:minLength': bad }]
  const name = (type) => [type, ['Ab'], { ':minLength': 'A' }]
  const { warnings } = await checkRows(
    t,
    `import { z } from 'zod'
    import * as mini from 'zod/mini'
    export const S = z.object({ id: z.number(), name: z.string().min(2) })
    export const schemas = { user: S, names: z.array(S.shape.name), maybe: S.shape.name.nullable() }
    export namespace Users { export const Schema = S }
    export const Mini = mini.string().check(mini.minLength(2))
    export const Tree = z.object({ name: S.shape.name, get kids() { return z.array(Tree) } })
    type User = z.infer<typeof S>
    type Of<T extends z.ZodType> = z.output<T>
    interface Box<T> { item: T }
    interface Named extends z.infer<typeof S> {}
    interface Wider extends User { more?: 1 }`,
    [
      ...['z.input<typeof S>', "(typeof S)['_output']", 'ReturnType<typeof S.parse>', 'Of<typeof S>'].map(whole),
      ...['z.infer<typeof schemas.user>', 'z.infer<typeof Users.Schema>', 'Named', 'Wider'].map(whole),
      ...['User & { more?: 1 }', 'Partial<User>', 'Readonly<User>', 'User | { other: 1; name: 1 }'].map(whole),
      ...[
        "User['name']",
        'z.infer<typeof S.shape.name>',
        'z.infer<typeof schemas.names>[number]',
        'mini.infer<typeof Mini>',
      ].map(name),
      ['NonNullable<z.infer<typeof schemas.maybe>>', ['Ab'], { ':type': null, ':minLength': 'A' }],
      ['Box<User>', [{ item: good }], { '.item.name:minLength': { item: bad } }],
      ['Box<{ id: number; name: string }>', [{ item: bad }]],
      [
        "Record<User['name'], User['name']>",
        [{ Ab: 'Cd' }],
        { '.A:minLength': { A: 'Cd' }, '.Ab:minLength': { Ab: 'C' } },
      ],
      ['z.infer<typeof Tree>', [], { '.kids[0].name:minLength': { name: 'Ab', kids: [{ name: 'A', kids: [] }] } }],
    ],
  )
  t.same(warnings, [])
})

const TRANSFORMS = `import { z } from 'zod'
  export const Counted = z.object({ word: z.string().min(2).transform((word) => word.length) })
  export const Day = z.iso.date().transform((text) => new Date(text))
  export class AService {
    save(body: z.infer<typeof Counted>): z.infer<typeof Counted> { return body }
    getYear(day: z.infer<typeof Day>) { return day.getUTCFullYear() } }`

t.test('a transform that changes the type on the wire needs the option', async (t) => {
  const { app, warnings } = await serveLogged(t, TRANSFORMS)
  t.match(warnings, { length: 1, 0: /service.ts:5: .*not enforced.*transforms: true/ })
  t.same((await post(app, '/a/save', { word: 1 })).json(), { word: 1 })
  t.equal((await app.inject('/a/get-year?day=2026-03-04')).body, '2026')
  t.same(faults(await app.inject('/a/get-year?day=2026-03-04T10:00Z')), ['day:format'])

  const transforming = await serveLogged(t, TRANSFORMS, { transforms: true })
  t.same(transforming.warnings, [])
  t.same((await post(transforming.app, '/a/save', { word: 'abc' })).json(), { word: 3 })
  t.same(faults(await post(transforming.app, '/a/save', { word: 1 })), ['word:type'])
})

t.test('async refinements run one after another, transforms once, and a throw is a logged 500', async (t) => {
  const { app, lines } = logged(t)
  await serve(
    t,
    `import { z } from 'zod'
    import { z as z3 } from 'zod3'
    import * as v from 'valibot'
    const calls: string[] = []
    const mark = (text: string) => { calls.push(text); return text + '!' }
    const free = async (text: string) => {
      await new Promise(setImmediate)
      calls.push(text)
      if (text === 'boom!') throw new Error('The database is down.')
      return text !== 'taken!'
    }
    export const A = z.string().transform(mark).refine(free, 'Taken.')
    export const B = z3.string().transform(mark).refine(free, 'Taken.')
    export const C = v.pipeAsync(v.string(), v.transform(mark), v.checkAsync(free, 'Taken.'))
    export const D = v.pipe(v.string(), v.check((): boolean => { throw new Error('The database is down.') }))
    export class Cart { constructor(readonly c: v.InferOutput<typeof C>[]) { calls.push('cart') } }
    export class AService {
      save(body: { a: z.infer<typeof A>; b: z3.infer<typeof B>; cart: Cart; d?: v.InferOutput<typeof D> }) { return { body, calls: calls.splice(0) } } }`,
    {},
    app,
  )
  const save = (changes) => post(app, '/a/save', { a: 'a', b: 'b', cart: { c: ['c', 'd'] }, ...changes })
  t.same((await save()).json(), {
    body: { a: 'a!', b: 'b!', cart: { c: ['c!', 'd!'] } },
    calls: ['a', 'a!', 'b', 'b!', 'c', 'c!', 'd', 'd!', 'cart'],
  })
  t.same((await save({ cart: { c: ['c', 'taken'] } })).json().errors, [
    { field: 'cart.c[1]', rule: 'custom', message: 'Taken.' },
  ])
  for (const changes of [{ a: 'boom' }, { b: 'boom' }, { cart: { c: ['boom'] } }, { d: 'x' }]) {
    const response = await save(changes)
    t.same([response.statusCode, /database/.test(response.body)], [500, false])
    t.match(lines.splice(0), [{ level: 50, err: { message: 'The database is down.' } }])
  }
})

t.test('text is converted as the schema means it', async (t) => {
  const app = await serve(
    t,
    `import { z } from 'zod'
    export const Form = z.object({
      flag: z.coerce.boolean(),
      ticked: z.preprocess((text) => text === 'on', z.boolean()),
      caught: z.number().catch(7),
      email: z.email().optional(),
      page: z.coerce.number().default(1),
    })
    export const Limit = z.int().max(50).default(10)
    export class AService { get(form: z.infer<typeof Form>) { return form }
      getLimit(limit: z.infer<typeof Limit>) { return limit } }`,
  )
  t.same((await app.inject('/a/get?flag=false&ticked=on&caught=5&email=&page=')).json(), {
    flag: false,
    ticked: true,
    caught: 5,
    page: 1,
  })
  t.same((await app.inject('/a/get?flag=1&ticked=yes&caught=x')).json(), {
    flag: true,
    ticked: false,
    caught: 7,
    page: 1,
  })
  t.equal((await app.inject('/a/get-limit')).body, '10')
})

t.test('an empty input that a refinement refuses is left out, and a PATCH gets no defaults', async (t) => {
  const app = await serve(
    t,
    `import { z } from 'zod'
    export const Slug = z.string().refine((text) => text !== '')
    export const User = z.object({ slug: Slug.optional(), boss: Slug.nullable(), bio: z.string().optional(), role: z.string().default('user') })
    export const Change = User.extend({ big: z.bigint().default(1n) }).partial()
    export const Json = z.object({ meta: z.json() })
    abstract class Base<T, Part = Partial<T>> { part(part: Part) { return part } }
    export class AService extends Base<z.infer<typeof User>> {
      save(user: z.infer<typeof User>) { return user }
      patch(id: number, change: z.infer<typeof Change>) { return change }
      get(slug?: z.infer<typeof Slug>) { return { slug } }
      json(body: z.infer<typeof Json>) { return body } }`,
  )
  t.same((await sendForm(app, '/a/save', 'slug=&boss=&bio=')).json(), { boss: null, bio: '', role: 'user' })
  t.same(faults(await post(app, '/a/save', { slug: '', boss: null })), ['slug:custom'])
  t.same(faults(await post(app, '/a/part', { slug: '' })), ['slug:custom'])
  t.same((await app.inject('/a/get?slug=')).json(), {})
  t.same((await app.inject({ method: 'PATCH', url: '/a/patch/1', payload: { bio: 'x' } })).json(), { bio: 'x' })
  for (const [text, meta] of [
    ['meta.a=b', { a: 'b' }],
    ['meta=5', 5],
    ['meta=a&meta=b', ['a', 'b']],
    ['meta[0].a=1', [{ a: 1 }]],
  ])
    t.same((await sendForm(app, '/a/json', text)).json(), { meta })
})

t.test("a field that a schema's metadata calls writeOnly is not sent, and is warned of", async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `import { z } from 'zod'
    export const User = z.object({ id: z.number(), pin: z.string().meta({ writeOnly: true }) })
    export class AService { save(user: z.infer<typeof User>): z.infer<typeof User> { return user } }`,
  )
  t.same((await post(app, '/a/save', { id: 1, pin: '1' })).json(), { id: 1 })
  t.match(warnings, { length: 1, 0: /Tag the field @writeOnly/ })
})

t.test('what a schema lets by still has its declared type and fields', async (t) => {
  const { app, seen } = await checkRows(
    t,
    `import type { UploadedFile } from 'fastify-services'
    import { z } from 'zod'
    export class Money { amount = 0; static from(data: Money) { return Object.assign(new Money(), data) } }
    export const Upload = z.object({ file: z.custom<UploadedFile>() })
    export class BService { upload(body: z.infer<typeof Upload>) {} }`,
    [
      ['z.custom<{ n: number }>()', [{ n: 1 }], { '.n:type': { n: 'x' } }],
      ['z.string().transform((text) => new Date(text))', ['2026-03-04T00:00:00.000Z'], { ':type': 'junk' }],
      ['z.union([z.email(), z.date()])', ['a@example.com', '2026-03-04T00:00:00.000Z']],
      ['z.object({ money: z.instanceof(Money), set: z.set(z.custom<{ n: number }>()) })', []],
      ['z.array(z.array(z.string().min(1)))', []],
    ].map(([schema, ...values]) => [`export const S$N = ${schema};;z.infer<typeof S$N>`, ...values]),
  )
  t.same(faults(await post(app, '/b/upload', { file: { path: '/etc/hostname', filename: 'a', size: 1 } })), [
    'file:type',
  ])
  await post(app, '/a/echo3', { v: { money: { amount: 1, admin: true }, set: [{ n: 1, admin: true }] } })
  t.strictSame([{ ...seen.at(-1).money }, ...seen.at(-1).set], [{ amount: 1 }, { n: 1 }])
  for (const item of [1, '']) t.equal((await post(app, '/a/echo4', { v: [Array(200_000).fill(item)] })).statusCode, 400)
})

t.test("tags and markers hold on a schema's fields, and no message quotes a secret", async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `import type { Hidden, WriteOnly } from 'fastify-services'
    import * as v from 'valibot'
    import { z } from 'zod'
    export const User = z.object({
      /** @readOnly */
      id: z.number(),
      /** @maxLength 3 */
      name: z.string().min(2),
      hash: z.string().transform((text) => text as Hidden<string>),
      pin: z.string().length(4).transform((text) => text as WriteOnly<string>),
    }).refine(({ name, pin }) => name !== pin)
    export const Password = v.pipe(v.string(), v.regex(/\\d/))
    export class AService {
      save(user: z.infer<typeof User>) { return { ...user, id: user.id ?? 1, hash: 'SECRET' as Hidden<string>, given: Object.keys(user) } }
      logIn(password: v.InferOutput<typeof Password>) {} }`,
  )
  t.same((await post(app, '/a/save', { id: 9, name: 'Ada', hash: 'x', pin: '1234' })).json(), {
    id: 1,
    name: 'Ada',
    given: ['name', 'pin'],
  })
  t.same(faults(await post(app, '/a/save', { name: 'Adam', pin: '1' })), ['name:maxLength', 'pin:minLength'])
  t.match(warnings, { length: 1, 0: /rules of User across fields are not enforced/ })
  const refused = await post(app, '/a/log-in', { password: 'SECRET' })
  t.same([faults(refused), refused.body.includes('SECRET')], [['password:pattern'], false])
})

t.test("a schema that can't be reached gives its shape, with one warning", async (t) => {
  const { app, warnings } = await serveLogged(t, {
    'broken.ts': "import { z } from 'zod'\nexport const Broken = z.string().min(2)\nthrow new Error('No database.')",
    'a.ts': `import { type } from 'arktype'
      import { z } from 'zod'
      import type { Broken } from './broken.ts'
      const Private = type({ name: 'string >= 2' })
      const make = () => z.object({ inner: z.object({ name: z.string().min(2) }) })
      export class AService {
        a(body: typeof Private.infer) {}
        b(body: z.infer<ReturnType<typeof make>>) {}
        c(name: z.infer<typeof Broken>) {} }`,
  })
  t.match(warnings, {
    length: 3,
    0: /a.ts:7: .*Export Private/,
    1: /a.ts:8: .*not enforced/,
    2: /a.ts:9: .*No database/,
  })
  t.same(faults(await post(app, '/a/a', { name: 1 })), ['name:type'])
  t.equal((await post(app, '/a/c', { name: 'A' })).statusCode, 204)
})

t.test('any library that has Standard Schema is enforced', async (t) => {
  const app = await serve(
    t,
    {
      ...installed(
        'tiny',
        `export const even: { '~standard': { types?: { input: number; output: number } } }
        export type InferType<S extends typeof even> = NonNullable<S['~standard']['types']>['output']`,
        "export const even = { '~standard': { version: 1, vendor: 'tiny', validate: (value) => value % 2 === 0 ? { value } : { issues: [{ message: 'Odd.' }] } } }",
      ),
      'a.ts':
        "import type { even, InferType } from 'tiny'\nexport class AService { get(n: InferType<typeof even>) { return n } }",
    },
    {},
    host(t),
  )
  t.equal((await app.inject('/a/get?n=2')).body, '2')
  t.same((await app.inject('/a/get?n=3')).json().errors, [{ field: 'n', rule: 'custom', message: 'Odd.' }])
})
