import { hash } from 'node:crypto'
import { type ListQuery, type Page, type Paging, type Slice, toSql, ValidationError } from 'fastify-services'
import type { Database } from './database.ts'
import type { NewOrder, Order, OrderFilter } from './orders.ts'
import type { CurrentUser, Id } from './sessions.ts'

// The collation sorts names as a person would, whatever their case and accents.
const ORDERS = `(
  select orders.id, customer collate "und-x-icu" as customer, item collate "und-x-icu" as item, quantity,
    unit_price::float8 as "unitPrice", status, reference, due,
    email as owner, owner_id as "ownerId", orders.team_id as "teamId", created_at as "createdAt"
  from orders join users on users.id = owner_id
) as orders`

const BATCH = 500

const valuesOf = (order: NewOrder): unknown[] => [
  order.customer,
  order.item,
  order.quantity,
  order.unitPrice,
  order.status,
  order.reference,
  order.due,
]

export const revisionOf = (order: NewOrder): string => hash('sha256', JSON.stringify(valuesOf(order)), 'base64url')

export class OrderStore {
  readonly #db: Database

  constructor(db: Database) {
    this.#db = db
  }

  async find(id: Id): Promise<Order | undefined> {
    return (await this.#db.query<Order>(`select * from ${ORDERS} where id = $1`, [id]))[0]
  }

  async search(query: ListQuery<Order>): Promise<Slice<Order>> {
    return query.slice(await this.#select(query, query.limit))
  }

  async *matching(query: ListQuery<Order>): AsyncIterable<Order> {
    let rows = await this.#select(query, BATCH)
    while (rows.length > 0) {
      yield* rows
      rows = await this.#select(query.after(rows[rows.length - 1]), BATCH)
    }
  }

  #select(query: ListQuery<Order>, limit: number): Promise<Order[]> {
    const { where, orderBy, values } = toSql(query)
    return this.#db.query<Order>(`select * from ${ORDERS} where ${where} order by ${orderBy} limit ${limit}`, values)
  }

  async page(
    teamIds: Id[],
    { customer = '', status }: OrderFilter,
    { offset, limit, sort }: Paging,
  ): Promise<Page<Order>> {
    const matching = `${ORDERS} where "teamId" = any($1) and strpos(lower(customer), lower($2)) > 0 and status = coalesce($3, status)`
    // Safe to put in SQL: a sort field is always one of Order's.
    const order = [...sort.map(({ field, direction }) => `"${field}" ${direction}`), 'id desc'].join(', ')
    const values = [teamIds, customer, status ?? null]
    const [{ total }] = await this.#db.query<{ total: number }>(
      `select count(*)::int as total from ${matching}`,
      values,
    )
    const sql = `select * from ${matching} order by ${order} offset $4 limit $5`
    return { total, rows: await this.#db.query<Order>(sql, [...values, offset, limit]) }
  }

  async *all(teamIds: Id[]): AsyncIterable<Order> {
    const sql = `select * from ${ORDERS} where "teamId" = any($1) and id > $2 order by id limit ${BATCH}`
    for (let after: Id | undefined = 0; after !== undefined; ) {
      const rows: Order[] = await this.#db.query(sql, [teamIds, after])
      yield* rows
      after = rows.at(-1)?.id
    }
  }

  /** No one else can change the order until the transaction ends. */
  async findAndLock(id: Id): Promise<Order | undefined> {
    await this.#db.query('select from orders where id = $1 for update', [id])
    return this.find(id)
  }

  async place(owner: CurrentUser, order: NewOrder): Promise<Order> {
    const key = order.submitKey || null
    // A second submit waits here for the first, on whichever replica it arrives.
    if (key) await this.#db.query('select pg_advisory_xact_lock($1, hashtext($2))', [owner.id, key])
    const [earlier] = await this.#db.query<{ id: Id }>(
      'select id from orders where owner_id = $1 and submit_key = $2',
      [owner.id, key],
    )
    const sql = `insert into orders (owner_id, team_id, submit_key, customer, item, quantity, unit_price, status, reference, due)
      values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) returning id`
    const { id } =
      earlier ?? (await this.#db.query<{ id: Id }>(sql, [owner.id, owner.teamId, key, ...valuesOf(order)]))[0]
    const placed = (await this.find(id)) as Order
    if (!earlier || revisionOf(placed) === revisionOf(order)) return placed
    throw new ValidationError([
      { field: 'submitKey', message: `Order ${id} has this submitKey, and other values. Send a new key.` },
    ])
  }

  async replace(id: Id, order: NewOrder): Promise<void> {
    const sql = `update orders set (customer, item, quantity, unit_price, status, reference, due) = ($2, $3, $4, $5, $6, $7, $8)
      where id = $1`
    await this.#db.query(sql, [id, ...valuesOf(order)])
  }

  async remove(id: Id): Promise<void> {
    await this.#db.query('delete from orders where id = $1', [id])
  }
}
