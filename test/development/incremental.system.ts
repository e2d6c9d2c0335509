// A reading that keeps what an edit has not touched, against a reading from nothing, over random edits.
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { Worker } from 'node:worker_threads'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { chance } from '../schema/random-types.ts'
import { cli, project, writeFiles } from '../serve.ts'

// A longer run: SEED=1 EDITS=300 npm test -- test/development/incremental.system.ts
const seed = Number(process.env.SEED ?? 32)
const edits = Number(process.env.EDITS ?? 16)

const BLANKS = ['', '\n', '// A remark.\n\n']
const FIELDS = [
  '',
  'size: number',
  '\n/** @minimum 1 */\nsize: number',
  '\n/** @readOnly */\nsize: number',
  'size?: Date',
]
const SECRETS = ['', 'pin: Hidden<string>', '\n/** @hidden */\npin: string', 'pin: string']
const entity = (pick) => pick(['Shop', 'Item', 'Owner'])

/** A file is a function of its choices, and an edit changes one of those. */
const service = (n) => (pick) => {
  if (!pick([true, true, true, true, true, true, false]) && n > 1) return undefined
  const local = pick(['Input', 'Input', `Input${n + 2}`, `Own${n}`])
  return `${pick(BLANKS)}import { type Authorized, type Page, ServiceError } from 'fastify-services'
  import type { Shop, Item } from '../shop.js'
  ${n % 2 ? "import type { Owner } from '../owner.js'" : 'type Owner = { name: string; pin: string }'}
  ${n % 3 ? "import type { Store } from '../store.js'" : 'export class Store { save() {} }'}
  ${pick(['', '', `class Own${n}Error extends ServiceError<{ n: number }> { statusCode = 409 }`])}
  interface ${local} { name: string; ${pick(FIELDS)} }
  ${pick(['', '/** @roles admin */', '/** Has a description. */'])}
  export class Part${n}Controller {
    constructor(${pick(['', 'private store: Store'])}) {}
    create(input: ${local}): ${pick(['Shop', local, `Page<${local}>`, 'Page<Item>', 'Stamp'])} { return null! }
    ${pick(BLANKS)}
    ${pick(['', '/** @throws Gone */', '/** @throws Refusal */', '/** @rolse a */'])}
    index(): ${entity(pick)}[] { ${pick(['', 'this.store.save();'])} return [] }
    ${pick(['', `show(id: number, row: Authorized<${entity(pick)}>) { return row }`])}
    ${pick(['', '', "getCopy(): { [Name in 'name' | 'pin' | 'size']: string } { return null! }"])}
    ${pick(['', '', 'getEither(owner: Owner, other: { name: string; pin: string }) { return owner ?? other }'])}
  }`
}

const FILES = {
  'shop.ts': (pick) => `${pick(BLANKS)}export interface Shop { id: number; ${pick(['', 'items: Item[]'])} }
    ${pick(['', '/** For sale. */'])}
    export interface Item { id: number; shop?: Shop; ${pick(FIELDS)} }`,
  'owner.ts': (pick) =>
    `${pick(BLANKS)}import type { Hidden } from 'fastify-services'
    export interface Owner { name: string; ${pick(SECRETS)}; ${pick(FIELDS)} }`.replace('; ;', ';'),
  'errors.ts': (pick) => `${pick(BLANKS)}import { ServiceError } from 'fastify-services'
    export abstract class Refusal<Data> extends ServiceError<Data> {}
    export class Gone extends ${pick(['Refusal', 'ServiceError'])}<{ id: number; ${pick(FIELDS)} }> { statusCode = ${pick([410, 404])} }
    ${pick(['', 'export class Taken extends Refusal<{ by: string }> { statusCode = 409 }'])}`,
  'store.ts': (pick) => `import { Gone } from './errors.js'
    ${pick(['', 'export class Clock {}\nexport class Store { constructor(clock: Clock) {}']) || 'export class Store {'}
      save() { ${pick(['', 'throw new Gone(null!)'])} } }`,
  'ambient.d.ts': (pick) => `interface Stamp { at: ${pick(['Date', 'number'])} }`,
  'services/policy.ts': (pick) => `import type { Shop, Item } from '../shop.js'
    import '../errors.js'
    export class ShopPolicy { load(id: ${pick(['number', 'string'])}): ${pick(['Shop', 'Item'])} { return null! }
      show(currentUser: { id: number }, shop: Shop) { return true } }`,
  ...Object.fromEntries([0, 1, 2, 3, 4, 5].map((n) => [`services/part${n}.ts`, service(n)])),
}

/** Types that nothing refers to are left over from reading, and no one sees them. */
function withoutLeftovers({ types, ...manifest }) {
  const namesIn = (part) => [...JSON.stringify(part).matchAll(/"kind":"ref","name":"(\w+)"/g)].map(([, name]) => name)
  const names = new Set(namesIn(manifest))
  for (const name of names) for (const next of namesIn(types[name])) names.add(next)
  return { ...manifest, types: Object.fromEntries([...names].map((name) => [name, types[name]])) }
}

/** Starts a server as far as its reading, and gives what it has left in the cache. */
async function read(dir) {
  const app = Fastify({ pluginTimeout: 0 }).register(fastifyServices, { dir: join(dir, 'services'), include: /^$/ })
  const { code, message } = await app.ready().catch((error) => error)
  if (code !== 'FST_SVC_NO_SERVICES') throw new Error(message)
  const folder = join(dir, 'node_modules/.cache/fastify-services')
  return JSON.parse(readFileSync(join(folder, readdirSync(folder)[0]), 'utf8').split('\n')[1])
}

async function readAfresh(dir) {
  const [cache, aside] = ['.cache', '.aside'].map((name) => join(dir, 'node_modules', name))
  renameSync(cache, aside)
  const entry = await read(dir)
  rmSync(cache, { recursive: true })
  renameSync(aside, cache)
  return entry
}

t.test('after each edit, the manifest is the one that a fresh reading gives', async (t) => {
  const random = chance(seed, 10_007)
  const dir = project(t, { 'tsconfig.json': '{}', 'node_modules/.keep': '' })
  const choices = Object.fromEntries(
    Object.keys(FILES).map((name) => [name, random.some(20, 20, () => random.pick([...Array(420).keys()]))]),
  )
  /** Says whether the file has changed. */
  function write(name) {
    let asked = 0
    const text = FILES[name]((list) => list[choices[name][asked++] % list.length])
    const path = join(dir, name)
    if (text === (existsSync(path) ? readFileSync(path, 'utf8') : undefined)) return false
    if (text === undefined) rmSync(path)
    else writeFiles(dir, { [name]: text })
    return true
  }
  Object.keys(FILES).forEach(write)
  await read(dir)
  let kept = 0
  for (let count = 0; count < edits; ) {
    const name = random.pick(Object.keys(FILES))
    choices[name][random.pick([...Array(14).keys()])] += random.pick([1, 2, 3])
    if (!write(name)) continue
    count++
    const { manifest, trail } = await read(dir)
    if (!trail.hasKept) continue
    kept++
    const [found, wanted] = [manifest, (await readAfresh(dir)).manifest].map(withoutLeftovers)
    if (!isDeepStrictEqual(found, wanted)) return t.strictSame(found, wanted, `edit ${count}, of ${name}`)
  }
  t.ok(kept > edits / 3, `${kept} of ${edits} readings kept something`)
})

t.test('a build keeps nothing from before an edit', async (t) => {
  const text = (name, type) => `export class ${name}Service { get(): ${type} { return null! } }`
  const dir = project(t, {
    'node_modules/.keep': '',
    'services/a.ts': text('A', 'number'),
    'services/b.ts': text('B', 'number'),
  })
  await read(dir)
  writeFiles(dir, { 'services/a.ts': text('A', 'string') })
  t.ok((await read(dir)).trail.hasKept)
  t.equal((await cli('build', join(dir, 'services'), '--out', join(dir, 'out'))).code, 0)
  t.notOk((await read(dir)).trail.hasKept)
})

t.test('a file that is saved again and again while it is read ends up read as it is', async (t) => {
  const text = (count) => `export class AService { get${count}() {} }`
  const dir = project(t, { 'node_modules/.keep': '', 'services/a.ts': text(0) })
  await read(dir)
  for (const delay of [10, 25, 40, 60, 90, 130]) {
    writeFiles(dir, { 'services/a.ts': text(1) })
    const file = JSON.stringify(join(dir, 'services/a.ts'))
    const saver = new Worker(
      `setTimeout(() => require('node:fs').writeFileSync(${file}, '${text(delay)}'), ${delay})`,
      { eval: true, execArgv: [] },
    )
    await Promise.all([once(saver, 'exit'), once(saver, 'online').then(() => read(dir).catch(() => {}))])
    t.equal((await read(dir)).manifest.services[0].methods[0].name, `get${delay}`)
  }
})

t.test('a reading that outlasts pluginTimeout does not fail for that', async (t) => {
  const methods = Array.from({ length: 6000 }, (_, n) => `get${n}(): { a${n}: Date; b: string[] } { return null! }`)
  const dir = project(t, {
    'a.ts': 'export class AService { get() { return 1 } }',
    'b.ts': `export class BService { ${methods.join('\n')} }`,
  })
  const app = Fastify({ pluginTimeout: 1000 })
  t.teardown(() => app.close())
  await app.register(fastifyServices, { dir, auth: false, include: /^A/ })
  t.equal((await app.inject('/a/get')).body, '1')
})
