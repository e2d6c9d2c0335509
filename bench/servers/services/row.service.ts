import { type NewRow, type Row, type Shape, store } from '../store.js'

export class RowService {
  find(id: number): Promise<Row | undefined> {
    return store.find(id)
  }

  list(/** @maximum 1000 */ limit: number): Promise<Row[]> {
    return store.list(limit)
  }

  create(row: NewRow): Promise<Row> {
    return store.create(row)
  }

  listShapes(): Promise<Shape[]> {
    return store.shapes()
  }
}
