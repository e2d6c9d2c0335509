export interface NewRow {
  /** @minLength 1 */
  name: string
  email: string
  /** @minimum 0 */
  score: number
  active: boolean
  tags: string[]
}

export interface Row extends NewRow {
  id: number
  createdAt: Date
}

export type Shape =
  | { kind: 'circle'; id: number; radius: number }
  | { kind: 'box'; id: number; width: number; height: number }
  | { kind: 'label'; id: number; text: string; tags: string[] }

export interface Line {
  /** @pattern ^[A-Z]{3}-\d{4}$ */
  sku: string
  /**
   * @integer
   * @minimum 1
   */
  quantity: number
  /** @minimum 0 */
  price: number
  unit: 'piece' | 'box' | 'kg'
  note: string | null
}

export interface NewOrder {
  customer: {
    /** @minLength 1 */
    name: string
    /** @format email */
    email: string
    address: { street: string; city: string; region: string | null }
  }
  status: 'open' | 'paid' | 'shipped'
  lines: Line[]
}

export interface Order extends NewOrder {
  id: number
}

export interface Receipt {
  id: number
  lines: number
}

export interface Search {
  text: string
  status: Order['status']
  /** @minimum 0 */
  least: number
  /** @maximum 1000 */
  most: number
  tags: string[]
}

export interface Hits {
  text: string
  count: number
}

export const ORDER: NewOrder = {
  customer: {
    name: 'Ada Lovelace',
    email: 'ada@example.com',
    address: { street: '12 High Street', city: 'London', region: null },
  },
  status: 'open',
  lines: Array.from({ length: 100 }, (_, index) => ({
    sku: `SKU-${1000 + index}`,
    quantity: 1 + (index % 7),
    price: 2.5 + index,
    unit: (['piece', 'box', 'kg'] as const)[index % 3],
    note: index % 4 === 0 ? `Leave at door ${index}` : null,
  })),
}
// Parsed, as a database driver's rows are.
const order: Order = JSON.parse(JSON.stringify({ id: 1, ...ORDER }))

/** Short strings and small whole numbers, with nothing that is slow to write. */
const terse: Order = JSON.parse(
  JSON.stringify({
    ...order,
    id: 2,
    lines: order.lines.map((line, index) => ({ ...line, price: index, note: index % 4 === 0 ? 'ok' : null })),
  }),
)

const createdAt = new Date('2026-03-04T10:30:00.123Z')
const build = (id: number, { name, email, score, active, tags }: NewRow, at: Date): Row => ({
  id,
  name,
  email,
  score,
  active,
  tags,
  createdAt: at,
})

const rows = Array.from({ length: 100 }, (_, id) =>
  build(
    id,
    {
      name: `Person ${id}`,
      email: `p${id}@example.com`,
      score: id * 1.5,
      active: id % 2 === 0,
      tags: ['red', 'green'],
    },
    new Date(createdAt.getTime() + id * 123_456_789),
  ),
)

const shapes = rows.map(({ id, name, tags }): Shape => {
  if (id % 3 === 0) return { kind: 'circle', id, radius: id }
  return id % 3 === 1 ? { kind: 'box', id, width: id, height: 2 } : { kind: 'label', id, text: name, tags }
})

/** Every server calls these, and none does any other work. */
export const store = {
  find: async (id: number): Promise<Row | undefined> => rows[id],
  list: async (limit: number): Promise<Row[]> => rows.slice(0, limit),
  create: async (row: NewRow): Promise<Row> => build(100, row, createdAt),
  search: async ({ text, least, most, tags }: Search): Promise<Hits> => ({ text, count: most - least + tags.length }),
  place: async ({ lines }: NewOrder): Promise<Receipt> => ({ id: 1, lines: lines.length }),
  order: async (id: number): Promise<Order | undefined> => [order, terse][id - 1],
  shapes: async (): Promise<Shape[]> => shapes,
}

export const address = { host: '127.0.0.1', port: Number(process.env.PORT) }

const user = { id: 1, name: 'ada', roles: ['admin'] }
export const userOf = (request: { headers: { authorization?: string } }) =>
  request.headers.authorization === 'Bearer token' ? user : undefined

export const calls = { finished: 0 }
export async function counted<T>(next: () => Promise<T>): Promise<T> {
  const result = await next()
  calls.finished++
  return result
}
