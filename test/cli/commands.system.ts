import { existsSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { cli, project } from '../serve.ts'

const dir = project(t, {
  'services/a.ts': `export class AService {
    constructor() { throw new Error('constructed') }
    /** @public */
    find(id: number) { return id }
    /**
     * @roles admin clerk
     * @use timed
     */
    delete(id: number) {} }`,
  'bad/a.ts': 'export class AService {\n/** @role a */\nrun() {} }',
  'options.ts':
    "export default { prefix: '/api' as string, auth: { user() {} }, interceptors: { timed() {} } }\nsetInterval(() => {}, 1000)",
  'broken.js': 'export default {',
  'empty.js': 'export const a = 1',
  'unknown.js': 'export default { prefx: 1 }',
  'text.json': 'not\nJSON',
  'other.json': '{"a":1}',
  'hollow.json': '{"openapi":"3.1.0","paths":{"/a":null}}',
})
const services = join(dir, 'services')

t.test('routes lists verb, URL, method, access and line, and constructs nothing', async (t) => {
  t.match(
    (await cli('routes', services)).stdout,
    /^VERB +URL +METHOD +ACCESS +SOURCE\nGET +\/a\/find\/:id +AService.find +public +\S+a.ts:4\nDELETE,POST .* roles admin\|clerk /,
  )
  const { stdout } = await cli('routes', services, '--json', '--options', join(dir, 'options.ts'))
  t.match(JSON.parse(stdout), [
    { verbs: ['GET'], url: '/api/a/find/:id', method: 'AService.find', access: 'public' },
    { url: '/api/a/delete/:id' },
  ])
})

t.test('build refuses what start-up would, and writes nothing', async (t) => {
  t.match(await cli('build', join(dir, 'bad'), '--out', join(dir, 'out')), {
    code: 2,
    stderr: /^FST_SVC_UNKNOWN_TAG \S+a.ts:2 AService.run\n/,
  })
  t.notOk(existsSync(join(dir, 'out')))
})

t.test('each command has help', async (t) => {
  const { code, stdout } = await cli('--help')
  t.equal(code, 0)
  for (const name of ['build', 'routes', 'openapi', 'client', 'proto', 'diff']) {
    t.match(stdout, `  ${name} `)
    t.match(await cli(name, '--help'), { code: 0, stdout: `Usage: fastify-services ${name} <dir>` })
  }
})

t.test('bad input gets one clear line, and exit code 2', async (t) => {
  for (const [args, message] of [
    [['rotues', services], 'Did you mean routes?'],
    [['routes'], 'Give one folder'],
    [['routes', services, '--jsn'], '--jsn'],
    [['openapi', join(dir, 'gone')], 'is not a folder'],
    [['build', services], 'needs --out'],
    [['diff', services], 'needs --against'],
    ...Object.entries({
      'gone.js': 'does not exist',
      'broken.js': "Can't load",
      'empty.js': 'default export',
      'unknown.js': 'Did you mean prefix?',
    }).map(([file, text]) => [['client', services, '--options', join(dir, file)], text]),
    ...Object.entries({
      'gone.json': "Can't read",
      'text.json': "Can't read",
      'other.json': 'not an OpenAPI',
      'hollow.json': 'malformed',
    }).map(([file, text]) => [['diff', services, '--against', join(dir, file)], text]),
  ]) {
    const { code, stdout, stderr } = await cli(...args)
    t.same([code, stdout, stderr.split('\n').length, stderr.includes(message)], [2, '', 2, true], stderr)
  }
})

t.test('routes --fields lists what goes in and out, what is withheld, and what passes unfiltered', async (t) => {
  const dir = project(
    t,
    `import type { Hidden, WriteOnly } from 'fastify-services'
    interface User {
      /** @readOnly */
      id: number
      hash: Hidden<string>
      password: WriteOnly<string>
      friends: User[]
      home: { city: string; extras: Record<string, unknown> } }
    export class UserService {
      save(user: User): User { return user }
      /** @show hash */
      find(id: number, verbose?: boolean): Pick<User, 'id' | 'hash'> { throw 0 }
      ping() {}
    }`,
  )
  const home = ['friends', 'home', 'home.city', 'home.extras', 'home.extras.*']
  t.same(
    JSON.parse((await cli('routes', dir, '--fields', '--json')).stdout).map(({ fields }) => fields),
    [
      {
        in: ['password', ...home],
        out: ['id', ...home],
        withheld: ['in.id', 'in.hash', 'out.hash', 'out.password'],
        unfiltered: ['in.home.extras.*', 'out.home.extras.*'],
      },
      { in: ['id', 'verbose'], out: ['id', 'hash'], withheld: [], unfiltered: [] },
      { in: [], out: [], withheld: [], unfiltered: [] },
    ],
  )
  t.match(
    (await cli('routes', dir, '--fields')).stdout,
    /UserService.find .*\n {2}in: +id, verbose\n {2}out: +id, hash\nPOST/,
  )
})
