import { PGlite } from '@electric-sql/pglite'
import { drizzle } from 'drizzle-orm/pglite'
import { Kysely, PostgresDialect } from 'kysely'
import t from 'tap'
import { serveLogged } from '../guards/cases.ts'
import { cli, faults, post, project } from '../serve.ts'

const pg = new PGlite()
t.teardown(() => pg.close())
await pg.exec(
  "create table users (id serial primary key, name varchar(5) not null, email text, hash text not null default 'SECRET')",
)
const client = { query: (sql, values) => pg.query(sql, values), release() {} }
const kysely = new Kysely({ dialect: new PostgresDialect({ pool: { connect: async () => client, end() {} } }) })

const HEAD = `import type { Hidden } from 'fastify-services'
  /** @format email */
  type Email = string`

async function checkInsert(t, app, url) {
  t.same(faults(await post(app, url, { name: 'A', email: 'no' })).sort(), ['email:format', 'name:minLength'])
  t.same(faults(await post(app, url, { name: 1 })), ['name:type'])
  const { id, ...row } = (await post(app, url, { id: -1, name: 'Ada', email: 'a@example.com', hash: 'mine' })).json()
  t.same(row, { name: 'Ada', email: 'a@example.com' })
  t.same((await pg.query('select hash from users where id = $1 and id > 0', [id])).rows, [{ hash: 'SECRET' }])
}

t.test("Kysely: a row, an insert, an update and a secret, with the columns' tags", async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `${HEAD}
    import type { Generated, Insertable, Kysely, Selectable, Updateable } from 'kysely'
    interface UserTable {
      /** @readOnly */
      id: Generated<number>
      /** @minLength 2 */
      name: string
      email: Generated<Email | null>
      hash: Generated<Hidden<string>>
    }
    export class AService { constructor(private db: Kysely<{ users: UserTable }>) {}
      create(user: Insertable<UserTable>): Promise<Selectable<UserTable>> {
        return this.db.insertInto('users').values(user).returningAll().executeTakeFirstOrThrow() }
      change(user: Updateable<UserTable>) {}
      invite(user: Pick<Insertable<UserTable>, 'name'>) {} }`,
    { deps: kysely },
  )
  await checkInsert(t, app, '/a/create')
  t.same(faults(await post(app, '/a/change', { email: 'no' })), ['email:format'])
  t.same(faults(await post(app, '/a/invite', { name: 'A' })), ['name:minLength'])
  t.same(warnings, [])
})

t.test('Drizzle: the same, by its inferred types and by drizzle-zod', async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `${HEAD}
    import type { InferInsertModel } from 'drizzle-orm'
    import { pgTable, serial, text, varchar } from 'drizzle-orm/pg-core'
    import type { PgliteDatabase } from 'drizzle-orm/pglite'
    import { createInsertSchema } from 'drizzle-zod'
    import type { z } from 'zod'
    const users = pgTable('users', {
      /** @readOnly */
      id: serial().primaryKey(),
      /** @minLength 2 */
      name: varchar({ length: 5 }).notNull(),
      email: text().$type<Email>(),
      hash: text().$type<Hidden<string>>().notNull().default('SECRET'),
    })
    const notes = pgTable('notes', { name: text().notNull() })
    export const NewUser = createInsertSchema(users, { name: (name) => name.regex(/^[A-Z]/) })
    export class AService { constructor(private db: PgliteDatabase) {}
      async create(user: typeof users.$inferInsert): Promise<typeof users.$inferSelect> {
        return (await this.db.insert(users).values(user).returning())[0]! }
      model(user: InferInsertModel<typeof users>) { return this.create(user) }
      zod(user: z.infer<typeof NewUser>) { return this.create(user) }
      note(note: typeof notes.$inferInsert) { return note } }`,
    { deps: drizzle(pg) },
  )
  for (const name of ['create', 'model', 'zod']) await checkInsert(t, app, `/a/${name}`)
  t.same(faults(await post(app, '/a/zod', { name: 'adelaide' })), ['name:maxLength', 'name:pattern'])
  t.same((await post(app, '/a/note', { name: 'A' })).json(), { name: 'A' })
  t.same(warnings, [])
})

const COMPUTED = `type Copy<T> = { [K in keyof T as K extends 'skip' ? never : K]: T[K] }
  type Names<T> = Exclude<keyof T, 'skip'>
  interface Strict {
    /** @minLength 2 */
    name: string
    /** @integer */
    count: number
  }`

t.test("a tag that can't follow its field is warned of", async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    `${COMPUTED}
    interface Loose { name: string }
    type Flags = { [K in Names<Strict>]: boolean }
    export class AService { flag(flags: Flags) { return flags }
      either(body: { [K in Names<Strict | Loose>]: (Strict | Loose)[K] }) { return body } }`,
  )
  t.match(warnings.join('\n'), /@minLength can't follow its field[\s\S]*@minLength does not follow name/)
  t.same((await post(app, '/a/either', { name: 'A' })).json(), { name: 'A' })
})

t.test('a field that is newly known to be whole keeps its protobuf type', async (t) => {
  const dir = project(
    t,
    `${COMPUTED}
    import { z } from 'zod'
    import Type from 'typebox'
    export const Z = z.object({ byZod: z.int() })
    export const T = Type.Object({ byTypeBox: Type.Integer() })
    export class AService { a(body: { [K in Names<Strict>]: Strict[K] }) {}
      b(body: z.infer<typeof Z>) {}
      c(body: Type.Static<typeof T>) {} }`,
  )
  const { stdout } = await cli('proto', dir)
  for (const name of ['count', 'byZod', 'byTypeBox']) t.match(stdout, `double ${name} =`)
})
