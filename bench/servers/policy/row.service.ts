import type { Authorized } from 'fastify-services'
import { type Row, store } from '../store.js'

export class RowPolicy {
  load(id: number): Promise<Row | undefined> {
    return store.find(id)
  }

  show(currentUser: { id: number }, row: Row): boolean {
    return row.score >= currentUser.id
  }
}

export class RowService {
  find(row: Authorized<Row>): Row {
    return row
  }
}
