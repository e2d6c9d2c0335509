import { PGlite } from '@electric-sql/pglite'
import { Kysely, PostgresDialect } from 'kysely'
import t from 'tap'
import { post } from '../serve.ts'
import { serveLogged } from './cases.ts'

const pg = new PGlite()
t.teardown(() => pg.close())
await pg.exec(`create table users (id serial primary key, name text not null, hash text not null, seen timestamptz);
  create table posts (id serial primary key, title text, body text, author int);
  create table files (id serial primary key, name text, hash text, owner int);
  insert into users values (1, 'Ada', 'SECRET', '1999-01-01');
  insert into posts values (1, 'Title', 'Body', 1);
  insert into files values (1, 'a.txt', 'shown', 1);
  select setval('users_id_seq', 1);`)
const client = { query: (sql, values) => pg.query(sql, values), release() {} }
const kysely = new Kysely({ dialect: new PostgresDialect({ pool: { connect: async () => client, end() {} } }) })

async function check(t, app, secret, open) {
  for (const [index, query] of [...secret, ...open].entries()) {
    const { statusCode, body } = await app.inject(`/a/get-value${index}`)
    const wanted = index < secret.length ? /Ada|Title/ : /shown/
    t.same([statusCode, /SECRET|1999/.test(body), wanted.test(body)], [200, false, true], `${query} ${body}`)
  }
}
const methodsOf = (...lists) =>
  lists
    .flat()
    .map((query, index) => `async getValue${index}() { const { db } = this; return ${query} }`)
    .join('\n')

const JOIN = "db.selectFrom('posts').innerJoin('users', 'users.id', 'posts.author')"
const FILES = "db.selectFrom('files').innerJoin('users', 'users.id', 'files.owner')"
const KYSELY_SECRET = [
  `${JOIN}.select(['title', 'body', 'users.hash']).execute()`,
  `${JOIN}.select(['title', 'body', 'hash']).executeTakeFirst()`,
  `${JOIN}.select(['title', 'users.hash as digest']).execute()`,
  `${JOIN}.selectAll().execute()`,
  `${JOIN}.selectAll('users').execute()`,
  "db.selectFrom('posts as p').leftJoin('users as u', 'u.id', 'p.author').select(['p.title', 'u.hash']).execute()",
  `${FILES}.select(['users.name', 'users.hash']).execute()`,
  "db.selectFrom('users').selectAll().execute()",
  "db.updateTable('users').set({ hash: 'SECRET' as any }).returningAll().execute()",
  "db.with('mine', (q) => q.selectFrom('users').select(['name', 'hash'])).selectFrom('mine').selectAll().execute()",
  "db.selectFrom('posts').select((eb) => ['title', jsonArrayFrom(eb.selectFrom('users').selectAll('users')).as('people')]).execute()",
  '{ rows: await this.#joined(), total: 1 }',
  '(await this.#joined()).map((row) => ({ ...row, n: 1 }))',
  "(await db.selectFrom('users').selectAll().executeTakeFirstOrThrow()) as Selectable<UserTable>",
]
const KYSELY_OPEN = [
  `${FILES}.selectAll('files').execute()`,
  "db.selectFrom('posts').select((eb) => ['body', eb.cast<string>(eb.val('shown'), 'text').as('hash')]).execute()",
  "db.selectFrom('files').selectAll().execute()",
  "db.selectFrom('files').select(['id', 'name', 'hash']).execute()",
  `${FILES}.select(['users.name', 'files.hash']).execute()`,
]

for (const [name, columns] of Object.entries({
  markers: 'hash: Hidden<string>\nseen: Generated<Hidden<Date | null>>',
  'markers around column types': 'hash: Hidden<Generated<string>>\nseen: WriteOnly<ColumnType<Date, string, never>>',
  tags: '/** @hidden */\nhash: string\n/** @writeOnly */\nseen: Generated<Date>',
  'a tagged alias': 'hash: Generated<Secret>\n/** @hidden */\nseen: Date',
})) {
  t.test(`Kysely's rows keep ${name}`, async (t) => {
    const { app, warnings } = await serveLogged(
      t,
      `import type { Hidden, WriteOnly } from 'fastify-services'
      import type { ColumnType, Generated, Kysely, Selectable } from 'kysely'
      import { jsonArrayFrom } from 'kysely/helpers/postgres'
      /** @hidden */
      type Secret = string
      interface UserTable { id: Generated<number>; name: string
        ${columns} }
      interface Database { users: UserTable
        posts: { id: Generated<number>; title: string; body: string; author: number }
        files: { id: Generated<number>; name: string; hash: string; owner: number } }
      export class AService { constructor(private db: Kysely<Database>) {}
        #joined() { const { db } = this; const query = ${JOIN}; return query.select(['title', 'body', 'users.hash']).execute() }
        ${methodsOf(KYSELY_SECRET, KYSELY_OPEN)}
        getBothByUnion() { const { db } = this; return db.selectFrom('files').select('hash').unionAll(db.selectFrom('users').select('hash')).execute() }
        getBoth() { const { db } = this; return ${FILES}.selectAll().execute() } }`,
      { deps: kysely },
    )
    await check(t, app, KYSELY_SECRET, KYSELY_OPEN)
    for (const url of ['/a/get-both', '/a/get-both-by-union']) t.notMatch((await app.inject(url)).body, 'SECRET')
    const others = warnings.filter((each) => !each.includes('getBoth'))
    t.same(others, [])
    if (name === 'tags')
      t.match(warnings, [
        /getBothByUnion does not send hash/,
        /getBoth does not send hash: it may come from .*Hidden<string>/,
      ])
  })
}

const DRIZZLE_SECRET = [
  'db.select().from(users)',
  'db.select({ name: users.name, hash: users.hash }).from(users)',
  'db.select({ name: users.name, digest: users.hash }).from(users)',
  'db.select({ ...getTableColumns(users) }).from(users)',
  'db.select({ title: posts.title, by: { hash: users.hash, id: users.id } }).from(posts).innerJoin(users, eq(users.id, posts.author))',
  'db.select().from(posts).leftJoin(users, eq(users.id, posts.author))',
  "db.select().from(alias(users, 'u'))",
  "db.select().from(db.select({ name: users.name, hash: users.hash }).from(users).as('mine'))",
  "db.update(users).set({ name: 'Ada' }).where(eq(users.id, 1)).returning()",
  'db.query.users.findMany()',
  'db.query.files.findMany({ columns: { id: true }, with: { user: { columns: { name: true, hash: true } } } })',
  'db.query.files.findMany({ columns: { hash: false }, with: { user: { columns: { id: false } } } })',
  'db.query.users.findFirst({ columns: { name: true, hash: true } })',
  'db.query.posts.findMany({ with: { writer: true } })',
  '(await db.select().from(users))[0] as typeof users.$inferSelect',
  '(await db.select().from(users))[0] as InferSelectModel<typeof users>',
]
const DRIZZLE_OPEN = [
  'db.select().from(files)',
  'db.query.files.findMany()',
  'db.query.users.findMany({ columns: { id: true }, with: { files: true } })',
  '(await db.select().from(files))[0] as typeof files.$inferSelect',
]

for (const [name, columns] of Object.entries({
  markers: 'hash: text().$type<WriteOnly<string>>().notNull(), seen: timestamp().$type<Hidden<Date>>()',
  tags: '/** @writeOnly */\nhash: text().notNull(),\n/** @hidden */\nseen: timestamp()',
})) {
  t.test(`Drizzle's rows keep ${name}`, async (t) => {
    const { app, warnings } = await serveLogged(
      t,
      `import { eq, getTableColumns, type InferSelectModel, relations } from 'drizzle-orm'
      import { alias, integer, pgTable, serial, text, timestamp } from 'drizzle-orm/pg-core'
      import { drizzle } from 'drizzle-orm/pglite'
      import type { Hidden, WriteOnly } from 'fastify-services'
      const users = pgTable('users', { id: serial().primaryKey(), name: text().notNull(),
        ${columns} })
      const posts = pgTable('posts', { id: serial(), title: text(), body: text(), author: integer() })
      const files = pgTable('files', { id: serial(), name: text(), hash: text(), owner: integer() })
      const ofPosts = relations(posts, ({ one }) => ({ writer: one(users, { fields: [posts.author], references: [users.id] }) }))
      const ofFiles = relations(files, ({ one }) => ({ user: one(users, { fields: [files.owner], references: [users.id] }) }))
      const ofUsers = relations(users, ({ many }) => ({ files: many(files) }))
      const connect = (client: any) => drizzle({ client, schema: { users, posts, files, ofPosts, ofFiles, ofUsers } })
      export class AService {
        private db: ReturnType<typeof connect>
        constructor(client: any) { this.db = connect(client) }
        ${methodsOf(DRIZZLE_SECRET, DRIZZLE_OPEN)}
        echo(user: typeof users.$inferInsert) { return Object.keys(user) } }`,
      { deps: pg },
    )
    await check(t, app, DRIZZLE_SECRET, DRIZZLE_OPEN)
    t.same((await post(app, '/a/echo', { name: 'a', hash: 'b', seen: '2020-01-01' })).json().sort(), ['hash', 'name'])
    // `{ name, hash }` could be a file's, too.
    t.same(
      warnings.filter((each) => name !== 'tags' || !/does not send user.hash: it may come from/.test(each)),
      [],
    )
  })
}
