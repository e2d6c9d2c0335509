import { type Row, store } from '../store.js'

export class RowService {
  async find(currentUser: { id: number }, id: number): Promise<Row | undefined> {
    const row = await store.find(id)
    return row && row.score >= currentUser.id ? row : undefined
  }
}
