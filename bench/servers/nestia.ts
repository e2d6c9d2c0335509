import './ticks.js'
import 'reflect-metadata'
import { TypedBody, TypedParam, TypedQuery, TypedRoute } from '@nestia/core'
import { Controller, HttpCode, Module, NotFoundException, Res } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import type { tags } from 'typia'
// typia reads the same comment tags as the plugin, but for an integer.
import {
  address,
  type Hits,
  type Line,
  type NewOrder,
  type NewRow,
  type Order,
  type Receipt,
  type Row,
  type Search,
  store,
} from './store.js'

interface WholeLine extends Omit<Line, 'quantity'> {
  quantity: number & tags.Type<'int32'> & tags.Minimum<1>
}

interface WholeOrder extends NewOrder {
  lines: WholeLine[]
}

interface Limit {
  limit: number & tags.Maximum<1000>
}

@Controller('row')
class RowController {
  @TypedRoute.Get('find/:id')
  async find(@TypedParam('id') id: number): Promise<Row> {
    const row = await store.find(id)
    if (!row) throw new NotFoundException()
    return row
  }

  @TypedRoute.Get('list')
  list(@TypedQuery() query: Limit): Promise<Row[]> {
    return store.list(query.limit)
  }

  @TypedRoute.Post('create')
  async create(
    @TypedBody() row: NewRow,
    @Res({ passthrough: true }) reply: { header(name: string, value: string): void },
  ): Promise<Row> {
    const created = await store.create(row)
    reply.header('location', `/row/find/${created.id}`)
    return created
  }

  @TypedRoute.Get('search')
  search(@TypedQuery() search: Search): Promise<Hits> {
    return store.search(search)
  }

  @HttpCode(200)
  @TypedRoute.Post('place')
  place(@TypedBody() order: WholeOrder): Promise<Receipt> {
    return store.place(order)
  }

  @TypedRoute.Get('order/:id')
  async order(@TypedParam('id') id: number): Promise<Order> {
    const order = await store.order(id)
    if (!order) throw new NotFoundException()
    return order
  }
}

@Module({ controllers: [RowController] })
class AppModule {}

const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: false })
await app.listen(address.port, address.host)
