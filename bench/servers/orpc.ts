import './ticks.js'
import { createServer } from 'node:http'
import { OpenAPIHandler } from '@orpc/openapi/node'
import { ORPCError, os } from '@orpc/server'
import { address, store } from './store.js'
import { Id, Limit, NewOrder, NewRow, Search } from './zod.js'

function found<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new ORPCError('NOT_FOUND')
  return value
}

const get = (path: `/${string}`) => os.route({ method: 'GET', path })

const handler = new OpenAPIHandler({
  find: get('/row/find/{id}')
    .input(Id)
    .handler(async ({ input }) => found(await store.find(input.id))),
  list: get('/row/list')
    .input(Limit)
    .handler(({ input }) => store.list(input.limit)),
  create: os
    .route({ method: 'POST', path: '/row/create', successStatus: 201, outputStructure: 'detailed' })
    .input(NewRow)
    .handler(async ({ input }) => {
      const body = await store.create(input)
      return { body, headers: { location: `/row/find/${body.id}` } }
    }),
  search: get('/row/search')
    .input(Search)
    .handler(({ input }) => store.search(input)),
  place: os
    .route({ method: 'POST', path: '/row/place' })
    .input(NewOrder)
    .handler(({ input }) => store.place(input)),
  order: get('/row/order/{id}')
    .input(Id)
    .handler(async ({ input }) => found(await store.order(input.id))),
})

createServer(async (request, response) => {
  const { matched } = await handler.handle(request, response)
  if (!matched) response.writeHead(404).end()
}).listen(address)
