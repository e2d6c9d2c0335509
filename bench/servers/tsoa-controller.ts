import { Body, Controller, Get, Path, Post, Query, Route } from 'tsoa'
import { type NewRow, type Row, store } from './store.js'

@Route('row')
export class RowController extends Controller {
  @Get('find/{id}')
  async find(@Path() id: number): Promise<Row> {
    const row = await store.find(id)
    if (!row) this.setStatus(404)
    return row as Row
  }

  /** @maximum limit 1000 */
  @Get('list')
  list(@Query() limit: number): Promise<Row[]> {
    return store.list(limit)
  }

  @Post('create')
  async create(@Body() row: NewRow): Promise<Row> {
    const created = await store.create(row)
    this.setStatus(201)
    this.setHeader('location', `/row/find/${created.id}`)
    return created
  }
}
