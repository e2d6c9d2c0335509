import { type NewRow, type Row, store } from '../store.js'

export class Pool {
  readonly store = store
}

export class Rows {
  constructor(readonly pool: Pool) {}
}

export class RowService {
  constructor(private rows: Rows) {}

  find(id: number): Promise<Row | undefined> {
    return this.rows.pool.store.find(id)
  }

  create(row: NewRow): Promise<Row> {
    return this.rows.pool.store.create(row)
  }
}
