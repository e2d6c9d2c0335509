// The ways in which ordinary code could get past a policy, and that can be seen before any request.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { cli, host, logged, project, refusal, serve, typeCheck } from '../serve.ts'

const auth = { user: () => ({ id: 1 }) }
const HEAD = `import type { Authorized } from 'fastify-services'
  interface User { id: number }
  interface Team { id: number; name: string }
  interface Order { id: number; teamId: number }
  interface Changes { note: string }
  const [order, team] = [{ id: 1, teamId: 1 }, { id: 1, name: '' }]
  export class TeamPolicy {
    load(id: number): Team { return team }
    show(currentUser: User, team: Team) { return true }
    manage(currentUser: User, team: Team) { return true }
  }
`
const LOAD = 'load(id: number): Order | undefined { return order }'
const SHOW = 'show(currentUser: User, order: Order) { return true }'
const UPDATE = 'update(currentUser: User, order: Order) { return true }'
const SHOWS = 'show(order: Authorized<Order>): Order { return order }'
const UPDATES = 'update(order: Authorized<Order>, changes: Changes): void {}'

/** By what goes wrong: what is said, the service's members, the policy's, and what stands above the service. */
const STOPS = {
  'a write has no rule': [/writes, and no rule guards it/, UPDATES],
  'a write of no record has no rule': [/writes, and no rule guards it/, `${SHOWS}\ncreate(changes: Changes): void {}`],
  'a rule is misspelt': [
    /names no rule of \w+\. Did you mean update/,
    `/** @can updat */\n${UPDATES}`,
    [LOAD, SHOW, UPDATE],
  ],
  'the tag is empty': [/@can needs the name of a rule/, `/** @can */\n${UPDATES}`],
  'the tag is misspelt': [/Did you mean @policy/, `/** @polcy TeamPolicy */\n${SHOWS}`],
  'the rule is private': [/is no public method|no rule guards it/, UPDATES, [LOAD, SHOW, `private ${UPDATE}`]],
  'the rule is ignored': [
    /is no public method/,
    `${SHOWS}\nedit(order: Authorized<Order>): Order { return order }`,
    [LOAD, SHOW, '/** @ignore */\nedit() { return false }'],
  ],
  'a class excuses all its methods': [/Put it on each method/, UPDATES, [LOAD, SHOW], '/** @can none */'],
  'none stands beside a rule': [/stands alone/, `/** @can none update */\n${UPDATES}`, [LOAD, SHOW, UPDATE]],
  'the policy has no show': [/needs a rule show/, SHOWS, [LOAD, UPDATE]],
  'the policy has no load': [/has no public load/, SHOWS, [SHOW]],
  'load gives another type': [/gives another type/, SHOWS, ['load(id: number): Team { return team }', SHOW]],
  'load wants what the route lacks': [
    /takes shopId, which is no key/,
    SHOWS,
    ['load(id: number, shopId: number): Order { return order }', SHOW],
  ],
  'the rules take a look-alike': [
    /do not take the very type/,
    SHOWS,
    [LOAD, 'show(order: { id: number }) { return true }'],
  ],
  'a write takes the plain key': [
    /needs a record, which this method does not load/,
    `${SHOWS}\nupdate(id: number, changes: Changes): void {}`,
    [LOAD, SHOW, UPDATE],
  ],
  'a rule would judge the body': [
    /needs a record, which this method does not load/,
    `${SHOWS}\nupdate(id: number, order: Order): void {}`,
    [LOAD, SHOW, UPDATE],
  ],
  'a read takes the plain key': [/id may name any/, `${SHOWS}\nedit(id: number): Order { return order }`],
  'the key is taken twice': [
    /no other parameter can have that name/,
    'show(order: Authorized<Order>, id: number): Order { return order }',
  ],
  'two records have one key': [
    /would both be loaded by id/,
    'show(order: Authorized<Order>, other: Authorized<Order>): Order { return order }',
  ],
  'the user is named user': [/currentUser/, UPDATES, [LOAD, SHOW, 'update(user: User, order: Order) { return true }']],
  'the record would be given as the user': [
    /currentUser/,
    UPDATES,
    [LOAD, SHOW, 'update(actor: User, order: Order) { return true }'],
  ],
  'the user has another name, and the record fits its type': [
    /name it currentUser/,
    UPDATES,
    [LOAD, SHOW, 'update(viewer: User) { return true }'],
  ],
  'a rule asks for a field as an argument': [
    /would not see note, which is a field of another/,
    UPDATES,
    [LOAD, SHOW, "update(order: Order, note = '') { return true }"],
  ],
  'create would judge the stored record': [
    /and not the argument of that name/,
    '/** @can create */\ncopy(from: Authorized<Order>, order: Order): void {}',
    [LOAD, SHOW, 'create(order: Order) { return true }'],
  ],
  'a rule wants an argument that is not there': [
    /has no parameter of that name/,
    UPDATES,
    [LOAD, SHOW, 'update(order: Order, reason: string) { return true }'],
  ],
  'a rule has another name for the changes': [
    /would not see changes/,
    UPDATES,
    [LOAD, SHOW, 'update(order: Order, patch?: Changes) { return true }'],
  ],
  'an argument has another type': [
    /does not fit its type/,
    UPDATES,
    [LOAD, SHOW, 'update(order: Order, changes: string) { return true }'],
  ],
  'a public route has rules that need a user': [/as optional/, `/** @public */\n${SHOWS}`],
  'a rule has roles': [/@roles has no effect in a policy/, UPDATES, [LOAD, SHOW, `/** @roles admin */\n${UPDATE}`]],
  'load ignores the parent': [/must take teamId/, SHOWS, [LOAD, SHOW], '/** @parent teams */'],
  'the parent is not there': [/names no parent/, `/** @can team.manage */\n${UPDATES}`],
  "a parent's rule lacks its record": [
    /needs a record/,
    `/** @can team.manage */\n${UPDATES}`,
    ['load(id: number, teamId: number): Order { return order }', SHOW],
    '/** @parent teams */',
  ],
  'the record is optional': [/can't be optional|takes no default/, 'show(order?: Authorized<Order>): void {}'],
  'the record is in a body': [
    /part of a field/,
    `${SHOWS}\n/** @can none */\nmerge(body: { with: Authorized<Order> }): void {}`,
  ],
  'the record is in a mapped type': [
    /mapped type/,
    `${SHOWS}\n/** @can none */\nmerge(other: Readonly<Authorized<Order>>): void {}`,
  ],
}

t.test('start-up stops where', async (t) => {
  const nameOf = (index) => `Z${String.fromCharCode(97 + Math.floor(index / 26), 97 + (index % 26))}`
  const files = Object.values(STOPS).map(([, members, rules = [LOAD, SHOW], above = ''], index) => {
    const text = `import type { Team } from './team.js'
      ${HEAD.split('export class')[0].replace(/interface Team .*/, '')}
      export class OrderPolicy { ${rules.join('\n')} }
      ${above}
      export class OrdersController {\n${members}\n}`
    return [`${nameOf(index)}.ts`, text.replace(/\bOrder/g, `${nameOf(index)}Order`)]
  })
  const dir = project(t, {
    'team.ts': HEAD.replace('interface Team', 'export interface Team'),
    ...Object.fromEntries(files),
  })
  for (const [index, [name, [said]]] of Object.entries(STOPS).entries()) {
    const app = host(t).register(fastifyServices, { dir, auth, include: new RegExp(`^${nameOf(index)}`) })
    const error = await app.ready().then(
      () => ({ message: 'It started.' }),
      (thrown) => thrown,
    )
    t.match(error.message, said, name)
  }
})

const SOUND = `${HEAD} export class OrderPolicy { ${LOAD}\n${SHOW}\n${UPDATE} }
  export class OrdersController { ${SHOWS}\n${UPDATES} }`

t.test('a record needs a policy, and a rule that takes the user needs auth', async (t) => {
  t.match(await refusal(t, `${HEAD} export class OrdersController { ${SHOWS} }`, { auth }), {
    code: 'FST_SVC_INVALID_RULE',
    message: /order has no policy. Export a class OrderPolicy/,
  })
  t.match(await refusal(t, SOUND), { code: 'FST_SVC_AUTH_MISSING' })
})

t.test('what guards nothing is warned of', async (t) => {
  const { app, lines } = logged(t)
  const source = `${SOUND.replace(UPDATE, `${UPDATE}\nrefund(order: Order) { return false }`)}
    export class ReportsController { /** @can update */\ncreate(changes: Changes): void {} }
    /** @parent orders */
    export class NotesController { index(orderId: number): string[] { return [] } }`
  await serve(t, source, { auth }, app)
  const said = JSON.stringify(lines)
  for (const each of [
    'OrderPolicy.refund guards no operation',
    'no service uses TeamPolicy',
    'ReportsController: @can guards nothing',
    'OrderPolicy is not asked about orderId',
  ])
    t.match(said, each)
  t.notMatch(app.services.operations.map(({ id }) => id).join(), 'Policy', 'a policy is not served')
})

t.test('what the rules leave open is warned of', async (t) => {
  const { app, lines } = logged(t)
  const source = `${HEAD} const USUAL = 'all'
    export class OrderPolicy {
      load(id: number, teamId?: number): Order { return order }
      ${SHOW}
      update(order: Order, changes?: Changes) { return true }
      share(order: Order, level?: string) { return true }
      save(currentUser: User) { return true }
    }
    /** @can save */
    export class OrderService {
      find(order: Authorized<Order>): Order { return order }
      findHistory(orderId: number): string[] { return [] }
      save(draft: { id: number }): void {}
      /** @can update */
      annotate(order: Authorized<Order>, note: string): void {}
      share(order: Authorized<Order>, level: string = USUAL): void {}
      /** @route PATCH */
      amend(order: Authorized<Order>, changes: Changes): void {}
      /** @can none */
      findTitle(orderId: number): string { return '' }
    }
    /** @parent teams */
    export class OrdersController {
      ${SHOWS}
      update(team: Authorized<Team>, order: Authorized<Order>, changes: Changes): void {}
    }`
  await serve(t, source, { auth, include: /^Order/ }, app)
  const said = lines.flatMap(({ msg }) =>
    [...msg.matchAll(/(?:Service|Controller)\.(\w+: .*)/g)].map(([, text]) => text),
  )
  t.same(said.sort(), [
    'amend: OrderPolicy.update is not asked.',
    'annotate: OrderPolicy.update gets no changes, so it does not see note.',
    'findHistory: orderId may name any order, whoever asks.',
    'save: id may name any order, whoever asks.',
    'share: OrderPolicy.share does not see the default of level.',
    'show: TeamPolicy is not asked about the team.',
  ])
})

t.test('a record may be one of several kinds', async (t) => {
  const source = `import type { Authorized } from 'fastify-services'
    type Item = { kind: 'file'; size: number } | { kind: 'folder'; isOpen: boolean }
    export class ItemPolicy {
      load(id: number): Item | undefined { return id === 1 ? { kind: 'file', size: 3 } : { kind: 'folder', isOpen: false } }
      show(item: Item): boolean { return item.kind === 'file' || item.isOpen }
    }
    export class ItemsController { show(item: Authorized<Item>): Item { return item } }`
  const app = await serve(t, source)
  t.same(
    [(await app.inject('/items/1')).json(), (await app.inject('/items/2')).statusCode],
    [{ kind: 'file', size: 3 }, 404],
  )
})

t.test('a program that takes no record keeps @can and @policy as its own, and is told nothing', async (t) => {
  const { app, lines } = logged(t)
  const source = `export class RetryPolicy { show() { return 1 } }
    /** @policy strict */
    export class NoteService { /** @can edit notes */\ncreate(text: string): void {} }`
  await serve(t, source, {}, app)
  t.match(app.services.operations[0].tags, { can: 'edit notes' })
  t.same(lines, [])
})

t.test('a manifest enforces the rules, and stops where the code has one that it lacks', async (t) => {
  const compiled = (more) => `export class TeamPolicy {}
    export class OrderPolicy { load(id) { return { id, teamId: 1 } } show(user, order) { return order.id === 1 } update() { return false } ${more} }
    export class OrdersController { show(order) { return order } update() {} }`
  const dir = project(t, { 'source/a.ts': SOUND, 'same/a.js': compiled(''), 'newer/a.js': compiled('destroy() {}') })
  t.match(await cli('build', join(dir, 'source'), '--out', join(dir, 'same')), { code: 0 })
  const manifest = 'services.manifest.json'
  writeFileSync(join(dir, 'newer', manifest), readFileSync(join(dir, 'same', manifest)))
  const app = await host(t).register(fastifyServices, { dir: join(dir, 'same'), auth })
  const statusOf = async (method, url) =>
    (await app.inject({ method, url, ...(method === 'PUT' && { payload: { note: '' } }) })).statusCode
  t.same(
    [await statusOf('GET', '/orders/1'), await statusOf('GET', '/orders/2'), await statusOf('PUT', '/orders/1')],
    [200, 404, 403],
  )
  await t.rejects(
    host(t)
      .register(fastifyServices, { dir: join(dir, 'newer'), auth })
      .ready(),
    { code: 'FST_SVC_STALE_MANIFEST' },
  )
})

t.test('a unit test passes a plain record', async (t) => {
  const test = `${SOUND}
    new OrdersController().show({ id: 1, teamId: 1 }).teamId.toFixed()
    // @ts-expect-error
    new OrdersController().show(1)`
  t.equal(await typeCheck(project(t, test)), '')
})
