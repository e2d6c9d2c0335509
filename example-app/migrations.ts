/** What migrating needs of a database. */
interface Migratable {
  query(sql: string, values?: unknown[]): Promise<unknown[]>
  transaction(work: () => Promise<void>): Promise<void>
}

/** Add to the end only: a database records how many of these it has had. */
const MIGRATIONS = [
  `create table users (
    id integer primary key generated always as identity,
    email text not null unique,
    password_hash text not null,
    roles text[] not null
  )`,
  `create table sessions (
    token_hash text primary key,
    user_id integer not null references users on delete cascade,
    expires_at timestamptz not null
  )`,
  `create table orders (
    id integer primary key generated always as identity,
    owner_id integer not null references users,
    customer text not null,
    item text not null,
    quantity integer not null,
    unit_price numeric(12, 2) not null,
    status text not null,
    reference text unique,
    due timestamptz,
    submit_key text,
    created_at timestamptz not null default now(),
    unique (owner_id, submit_key)
  )`,
  `create table attachments (
    id integer primary key generated always as identity,
    order_id integer not null references orders on delete cascade,
    name text not null,
    type text not null,
    content bytea not null
  )`,
  'create index on attachments (order_id)',
  `create table store (
    key text primary key,
    value text not null,
    expires_at timestamptz not null
  )`,
  'create index on store (expires_at)',
  `create table teams (
    id integer primary key generated always as identity,
    name text not null
  )`,
  `create table members (
    team_id integer references teams on delete cascade,
    user_id integer references users on delete cascade,
    primary key (user_id, team_id)
  )`,
  // Accounts from before there were teams saw one another's orders, so they share one.
  "insert into teams (name) select 'Everyone' where exists (select from users)",
  'insert into members select teams.id, users.id from teams, users',
  'alter table users add team_id integer references teams',
  'update users set team_id = (select id from teams)',
  'alter table users alter team_id set not null',
  'alter table orders add team_id integer references teams',
  'update orders set team_id = (select id from teams)',
  'alter table orders alter team_id set not null, drop constraint orders_reference_key, add unique (team_id, reference)',
]

const MIGRATION_LOCK = 1

export function migrate(db: Migratable): Promise<void> {
  return db.transaction(async () => {
    // Replicas that start together take turns.
    await db.query('select pg_advisory_xact_lock($1)', [MIGRATION_LOCK])
    await db.query('create table if not exists migrations (number integer primary key)')
    const { length: done } = await db.query('select number from migrations')
    for (const [index, sql] of MIGRATIONS.slice(done).entries()) {
      await db.query(sql)
      await db.query('insert into migrations values ($1)', [done + index + 1])
    }
  })
}
