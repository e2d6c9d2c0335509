import { type NewRow, type Row, store } from '../store.js'

export class RowService {
  #count = 0

  find(id: number): Promise<Row | undefined> {
    return store.find(id)
  }

  /** @use memo ttl=1h */
  list(/** @maximum 1000 */ limit: number): Promise<Row[]> {
    return store.list(limit)
  }

  create(row: NewRow): Promise<Row> {
    return store.create(row)
  }

  /** @live */
  async getLatest(): Promise<{ count: number; rows: Row[] }> {
    return { count: this.#count, rows: await store.list(5) }
  }

  bump(): number {
    return ++this.#count
  }
}
