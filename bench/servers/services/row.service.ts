import {
  type Hits,
  type NewOrder,
  type NewRow,
  type Order,
  type Receipt,
  type Row,
  type Search,
  type Shape,
  store,
} from '../store.js'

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

  /** @route GET */
  search(search: Search): Promise<Hits> {
    return store.search(search)
  }

  place(order: NewOrder): Promise<Receipt> {
    return store.place(order)
  }

  /** @route GET order/:id */
  order(id: number): Promise<Order | undefined> {
    return store.order(id)
  }

  listShapes(): Promise<Shape[]> {
    return store.shapes()
  }
}
