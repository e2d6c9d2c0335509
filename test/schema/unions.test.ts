import t from 'tap'
import { faults, post, send, sendForm, serve } from '../serve.ts'
import { checkRows } from './cases.ts'

const DAY = '2026-03-04T00:00:00.000Z'
const ROWS = [
  [
    '{ email?: string } | { phone?: string }',
    [{ email: 'a', phone: '1' }, {}],
    { '.phone:type': { email: 'a', phone: 1 } },
  ],
  ['{ a: string } | { b: Date; c: bigint }', [{ a: 'x', b: DAY, c: '1' }], { '.c:required': { b: DAY } }],
  ['{ a: string } | Record<string, string>', [{ a: 'x', b: 'y' }]],
  ['{ x: { a?: 1 } } | { x: { b?: 2 } }', [{ x: { a: 1, b: 2 } }]],
  ['{ a?: 1 }[] | { b?: 2 }[]', [[{ a: 1, b: 2 }]]],
  ['{ note?: string } | { phone: string; code: number }', [{ note: 'x' }], { '.code:required': { phone: '1' } }],
  ["{ k: 'a'; x: 1 } | { k: 'a'; y: 2 } | { k: 'b'; z: 3 }", [{ k: 'a', x: 1, y: 2 }]],
]

for (const unknownFields of ['drop', 'reject']) {
  t.test(`a union keeps the fields of all its members, with unknownFields ${unknownFields}`, async (t) => {
    const { app } = await checkRows(t, '', ROWS, { unknownFields })
    const response = await post(app, '/a/echo6', { v: { k: 'a', x: 1, z: 3 } })
    if (unknownFields === 'drop') t.same(response.json(), { v: { k: 'a', x: 1 } })
    else t.same(faults(response), ['v.z:unknown'])
  })
}

t.test('the fields of a member that does not fit are unknown fields', async (t) => {
  const app = await serve(
    t,
    `const row: any = { id: 1, email: 'SECRET' }
    row.parent = { kids: [row] }
    type Row = { id: number } | { id: number; email: string; salary: number; parent?: { kids: Row[] } }
    export class AService { get(): Row { return row }
      save(body: { id: number } | { q: string; page: number } | { phone: string } | { id: string; n: 1 }) { return body } }`,
  )
  t.same((await app.inject('/a/get')).json(), { id: 1 })
  for (const more of [{ page: 'x' }, { page: 1 }, { phone: null }, { n: 1 }])
    t.same((await post(app, '/a/save', { id: 1, ...more })).json(), { id: 1 })
})

t.test('fields of several members travel in a query, a form and each format', async (t) => {
  const seen = []
  const app = await serve(
    t,
    `/** @format email */
    type Email = string
    type Contact = { email: Email } | { phone: number }
    export class AService { constructor(private seen: unknown[]) {}
      get(contact: Contact): Contact[] { return [contact] }
      save(contact: Contact) { this.seen.push(contact) }
      load(contacts: Contact[]) { this.seen.push(...contacts) } }`,
    { deps: seen, formats: ['csv', 'xml'] },
  )
  const both = { email: 'a@example.com', phone: 1 }
  const get = (accept) => app.inject({ url: '/a/get?email=a@example.com&phone=1', headers: { accept } })
  t.same((await get('application/json')).json(), [both])
  await sendForm(app, '/a/save', 'email=a@example.com&phone=1')
  await sendForm(app, '/a/save', 'email=&phone=1')
  for (const type of ['text/csv', 'application/xml']) await send(app, '/a/load', type, (await get(type)).body)
  t.strictSame(seen, [both, { phone: 1 }, both, both])
})

t.test("another member's field brings no secret along, and passes no check by", async (t) => {
  const app = await serve(
    t,
    `import type { Hidden } from 'fastify-services'
    interface User { id: number; hash: Hidden<string> }
    /** @validate never */
    interface Coupon { code: string }
    const value: any = { a: 1, owner: { id: 1, hash: 'SECRET' }, role: 'SECRET', undeclared: 'SECRET' }
    export class AService {
      getOwned(): { a: 1 } | { owner: User } | { owner: { id: number; hash: string } } { return value }
      getRole(): { a: 1; role: Hidden<string> } | { role: string } { return value }
      getRecord(): { a: 1 } | Record<string, string> { return value }
      pay(by: { card: string } | Coupon) { return by }
      save(user: { name: string;
        /** @readOnly */
        id?: number } | { id: number }) { return user } }`,
    { validators: { never: () => false } },
  )
  for (const name of ['owned', 'role', 'record'])
    t.match((await app.inject(`/a/get-${name}`)).body, /^\{"(?:a|owner)(?!.*SECRET)/)
  t.same(faults(await post(app, '/a/pay', { card: '1', code: 'x' })), [':never'])
  t.same((await post(app, '/a/save', { name: 'a', id: 1 })).json(), { name: 'a' })
})
