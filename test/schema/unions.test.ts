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
  [
    '{ a: string } | { b: Date; c: bigint }',
    [
      { a: 'x', b: DAY, c: '1' },
      { a: 'x', b: DAY },
    ],
    { '.c:required': { b: DAY } },
  ],
  ['{ a: string } | { a: number; b: number }', [{ a: 'x', b: 1 }]],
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

t.test('so it does in a query, a form and each format', async (t) => {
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
      getOwned(): { a: 1 } | { b: 1; owner: User } | { c: 1; owner: { id: number; hash: string } } { return value }
      getRole(): { a: 1; role: Hidden<string> } | { b: 1; role: string } { return value }
      getRecord(): { a: 1 } | Record<string, string> { return value }
      pay(by: { card: string } | Coupon) { return by }
      save(user: { name: string;
        /** @readOnly */
        id?: number } | { id: number; other: 1 }) { return user } }`,
    { validators: { never: () => false } },
  )
  for (const name of ['owned', 'role', 'record']) t.same((await app.inject(`/a/get-${name}`)).json(), { a: 1 })
  t.same(faults(await post(app, '/a/pay', { card: '1', code: 'x' })), [':never'])
  t.same((await post(app, '/a/save', { name: 'a', id: 1 })).json(), { name: 'a' })
})
