import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { project, refusal } from '../serve.ts'
import { auth, filesOf, installed, serveLogged, statusAs } from './cases.ts'

const PUBLIC = '/** @public */'
const LIST = 'list() { return [1] }'
const PING = 'getPing() { return 1 }'

const kit = installed(
  'kit',
  `${PUBLIC}
  export interface Lifecycle { getPing(): number }
  export interface Listing {
    ${PUBLIC}
    list(): number[] }
  /**
   * A base.
   * @public
   */
  export declare class Base { list(): number[] }
  export declare class MethodBase {
    ${PUBLIC}
    list(): number[] }
  /**
   * @public
   * @roles admin
   */
  export declare class Guarded { list(): number[] }
  export interface Closing {
    /** @auth since it is dear */
    list(): number[] }`,
  `export class Base { ${LIST} }\nexport class MethodBase { ${LIST} }\nexport class Guarded { ${LIST} }`,
)

const ONCE_OPEN = {
  "a file's header": `/**\n * @packageDocumentation\n * @public\n */\n\nexport class AService { ${LIST} }`,
  "a package's interface": `import type { Lifecycle } from 'kit'\nexport class AService implements Lifecycle { ${PING} ${LIST} }`,
  "a method of a package's interface": `import type { Listing } from 'kit'\nexport class AService implements Listing { ${LIST} }`,
  "a package's base class": "import { Base } from 'kit'\nexport class AService extends Base {}",
  "a method of a package's base class": "import { MethodBase } from 'kit'\nexport class AService extends MethodBase {}",
  "an override of a package's method": `import { MethodBase } from 'kit'\nexport class AService extends MethodBase { ${LIST} }`,
  "an own interface that extends a package's": `import type { Listing } from 'kit'\ninterface Mine extends Listing {}\nexport class AService implements Mine { ${LIST} }`,
  'an interface that lacks the method': `${PUBLIC}\ninterface Pingable { getPing(): number }\nexport class AService implements Pingable { ${PING} ${LIST} }`,
  'an interface that only inherits the method': `interface Listing { list(): number[] }\n${PUBLIC}\ninterface Open extends Listing {}\nexport class AService implements Open { ${LIST} }`,
  "a base class's interface": `${PUBLIC}\ninterface Pingable { getPing(): number }\nclass Base implements Pingable { ${PING} }\nexport class AService extends Base { ${LIST} }`,
  'a merged interface': `${PUBLIC}\nexport interface AService {}\nexport class AService { ${LIST} }`,
  'a class that is only implemented': `${PUBLIC}\nclass Health { ${PING} }\nexport class AService implements Health { ${PING} ${LIST} }`,
  'a picked class': `${PUBLIC}\nclass Health { ${PING} ${LIST.replace('list', 'other')} }\nexport class AService implements Pick<Health, 'getPing'> { ${PING} ${LIST} }`,
  'a method commented out': `export class AService {\n${PUBLIC}\n// ${PING}\n\n${LIST} }`,
  'the same with no blank line': `export class AService {\n${PUBLIC}\n// async getPing(): Promise<number> {\n//   return 1\n// }\n${LIST} }`,
  'a method in a block comment': `export class AService {\n${PUBLIC}\n/* ${PING} */\n${LIST} }`,
  'an arrow function commented out': `export class AService {\n${PUBLIC}\n// ping = () => 1\n/** Lists. */\n${LIST} }`,
  'a method deleted': `export class AService {\n${PUBLIC}\n\n/** Lists. */\n${LIST} }`,
  'a class commented out': `${PUBLIC}\n// export class OldService {}\nexport class AService { ${LIST} }`,
  "an interface's member commented out": `interface Api {\n${PUBLIC}\n// getPing(): number\nlist(): number[] }\nexport class AService implements Api { ${LIST} }`,
}

t.test('a @public that was not written for a method does not open it, and start-up names the route', async (t) => {
  const { app, warnings } = await serveLogged(t, { ...kit, ...filesOf(ONCE_OPEN) }, { auth })
  for (const [index, name] of Object.keys(ONCE_OPEN).entries()) {
    const url = `/a${index}/list`
    t.same([await statusAs(app, undefined, url), await statusAs(app, 'clerk', url)], [401, 200], name)
    t.match(
      warnings.find((each) => each.includes(`GET ${url} needs a user`)),
      /the @public at \S+:\d+ does not count/,
      name,
    )
  }
})

const OPEN = {
  'prose that starts with a call': `export class AService {\n${PUBLIC}\n// isHealthy() is polled by the load balancer\n// status = ok or degraded\n${LIST} }`,
  "an interface's own member": `${PUBLIC}\ninterface Listing { list(): number[] }\nexport class AService implements Listing { ${LIST} }`,
  "an alias's own member": `${PUBLIC}\ntype Listing = { list(): number[] }\nexport class AService implements Listing { ${LIST} }`,
  "a base class's": `${PUBLIC}\nclass Far {}\nclass Near extends Far {}\nexport class AService extends Near { ${LIST} }`,
  "one's own over a package's base": `import { Base } from 'kit'\n${PUBLIC}\nexport class AService extends Base {}`,
  'a directive between': `export class AService {\n${PUBLIC}\n// eslint-disable-next-line no-magic-numbers\n${LIST} }`,
  'a note between': `export class AService {\n${PUBLIC}\n// TODO(team): cache this, as find() does\n${LIST} }`,
  'its own earlier form between': `export class AService {\n${PUBLIC}\n// list(page: number) {\n${LIST} }`,
  'a blank line between': `export class AService {\n${PUBLIC}\n\n${LIST} }`,
}

t.test('a @public that was written for a method opens it, with no warning', async (t) => {
  const { app, warnings } = await serveLogged(t, { ...kit, ...filesOf(OPEN) }, { auth })
  for (const [index, name] of Object.keys(OPEN).entries())
    t.equal(await statusAs(app, undefined, `/a${index}/list`), 200, name)
  t.same(warnings, [])
})

const CLOSED = {
  "a package's roles beside its @public": [
    "import { Guarded } from 'kit'\nexport class AService extends Guarded {}",
    403,
  ],
  "a package's @auth with text": [
    `import type { Closing } from 'kit'\n${PUBLIC}\nexport class AService implements Closing { ${LIST} }`,
    200,
  ],
  "a class's roles over an interface": [
    `${PUBLIC}\ninterface Listing { list(): number[] }\n/** @roles admin */\nexport class AService implements Listing { ${LIST} }`,
    403,
  ],
  "an alias's other methods": [
    `${PUBLIC}\ntype Pingable = { getPing(): number }\nexport class AService implements Pingable { ${PING} ${LIST} }`,
    200,
  ],
  'an assigned function': [`${PUBLIC}\nfunction all() { return [1] }\nexport class AService { list = all }`, 200],
  'an export': [`class AService { ${LIST} }\n${PUBLIC}\nexport { AService }`, 200],
}

t.test('what closes wins over a @public from elsewhere', async (t) => {
  const sources = Object.values(CLOSED).map(([source]) => source)
  const { app, warnings } = await serveLogged(t, { ...kit, ...filesOf(sources) }, { auth })
  for (const [index, [name, [, asClerk]]] of Object.entries(CLOSED).entries()) {
    const url = `/a${index}/list`
    t.same([await statusAs(app, undefined, url), await statusAs(app, 'clerk', url)], [401, asClerk], name)
  }
  t.match(warnings.join('\n'), /4\/a.ts:2: @public does not count here.*5\/a.ts:2: @public has no effect here/s)
})

t.test('a @skip or a @show that was left behind does not count, and roles that were do not loosen', async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `interface User { id: number
      /** @hidden */
      hash: string }
    export class AService {
      /** @skip refuse */
      // ping() {}
      ${LIST}
      /**
       * @skip refuse
       */
      getOpen() { return 1 } }
    /** @skip refuse */
    export class BService {
      /** @show hash */
      // getAudit(): User {}
      getUser(): User { return { id: 1, hash: 'SECRET' } } }`,
    { hooks: { refuse: { onRequest: async (_, reply) => reply.code(418).send() } }, use: ['refuse'] },
  )
  t.same([await statusAs(app, '', '/a/list'), await statusAs(app, '', '/a/get-open')], [418, 200])
  t.same((await app.inject('/b/get-user')).json(), { id: 1 })
  t.match(warnings, [/:5: @skip seems to be left/, /:14: @show seems to be left/])
  const source = `class Base {\n/** @roles admin */\n${LIST} }\nexport class AService extends Base {\n/** @roles clerk */\n// old() {}\n${LIST} }`
  t.match(await refusal(t, source, { auth }), { code: 'FST_SVC_INVALID_TAG', message: /left from another declaration/ })
})

t.test("a linked package, and one that holds the services, are the user's own code", async (t) => {
  const dir = project(t, {
    'packages/base/package.json': '{ "name": "base", "type": "module", "main": "index.ts" }',
    'packages/base/index.ts': `${PUBLIC}\nexport class Base { ${LIST} }`,
    'services/a.ts': "import { Base } from 'base'\nexport class AService extends Base {}",
    ...kit,
    'node_modules/app/package.json': '{ "name": "app", "type": "module" }',
    'node_modules/app/services/b.js': `import { Base } from 'kit'
      export class BService extends Base {
        /**
         * @public
         * @returns {number}
         */
        ${PING} }`,
  })
  mkdirSync(join(dir, 'node_modules'), { recursive: true })
  symlinkSync('../packages/base', join(dir, 'node_modules/base'))
  const linked = await serveLogged(t, {}, { auth, dir: join(dir, 'services') })
  t.equal(await statusAs(linked.app, undefined, '/a/list'), 200)
  const { app } = await serveLogged(t, {}, { auth, dir: join(dir, 'node_modules/app/services') })
  t.same([await statusAs(app, undefined, '/b/get-ping'), await statusAs(app, undefined, '/b/list')], [200, 401])
})
