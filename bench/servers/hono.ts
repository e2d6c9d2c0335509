import './ticks.js'
import { serve } from '@hono/node-server'
import { zValidator } from '@hono/zod-validator'
import { Hono } from 'hono'
import { address, store } from './store.js'
import { Id, Limit, NewOrder, NewRow, Search } from './zod.js'

const app = new Hono()
  .get('/row/find/:id', zValidator('param', Id), async (c) => {
    const row = await store.find(c.req.valid('param').id)
    return row ? c.json(row) : c.notFound()
  })
  .get('/row/list', zValidator('query', Limit), async (c) => c.json(await store.list(c.req.valid('query').limit)))
  .post('/row/create', zValidator('json', NewRow), async (c) => {
    const created = await store.create(c.req.valid('json'))
    return c.json(created, 201, { location: `/row/find/${created.id}` })
  })
  .get('/row/search', zValidator('query', Search), async (c) => c.json(await store.search(c.req.valid('query'))))
  .post('/row/place', zValidator('json', NewOrder), async (c) => c.json(await store.place(c.req.valid('json'))))
  .get('/row/order/:id', zValidator('param', Id), async (c) => {
    const order = await store.order(c.req.valid('param').id)
    return order ? c.json(order) : c.notFound()
  })

serve({ fetch: app.fetch, hostname: address.host, port: address.port })
