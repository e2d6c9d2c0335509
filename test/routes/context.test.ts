import { setTimeout as sleep } from 'node:timers/promises'
import { fastifyRequestContext, requestContext } from '@fastify/request-context'
import t from 'tap'
import { host, listen, serve } from '../serve.ts'

const SOURCE = `import { requestContext } from '@fastify/request-context'
  import type { UploadedFile } from 'fastify-services'
  import { z } from 'zod'
  const who = (): string => String(requestContext.get('who' as never))
  export const Checked = z.object({ n: z.number().refine(async () => true) })
  export class AService {
    get(): string { return who() }
    add(row: { /** @validate slow */ n: number }): string { return who() }
    check(row: z.infer<typeof Checked>): string { return who() }
    patch(n: number): string { return who() }
    upload(photo: UploadedFile): string { return who() }
    async *listMany(): AsyncIterable<string> {
      for (let count = 0; count < 40; count++) yield who() + ' '.repeat(100_000)
    }
  }`

t.test('each of many requests at once keeps its own context, on every path to a method', async (t) => {
  const app = host(t)
  await app.register(fastifyRequestContext, { defaultStoreValues: ({ headers }) => ({ who: headers.who }) })
  const strays = []
  const look = (place, { headers }) => {
    if (requestContext.get('who') !== headers.who) strays.push(place)
    return sleep(2, true)
  }
  const options = {
    auth: { user: (request) => look('auth', request) },
    validators: { slow: async (_, { request }) => void (await look('validator', request)) },
    interceptors: { wait: ({ request }, next) => look('interceptor', request).then(next) },
    use: ['wait'],
    methodOverride: true,
  }
  const origin = await listen(await serve(t, SOURCE, options, app))
  const json = { method: 'POST', body: '{"n":1}', headers: { 'content-type': 'application/json' } }
  const body = new FormData()
  body.set('photo', new File([new Uint8Array(500_000)], 'a.png'))
  for (const [path, init] of [
    ['get'],
    ['add', json],
    ['check', json],
    ['patch', { method: 'POST', body: new URLSearchParams('_method=PATCH&n=1') }],
    ['upload', { method: 'POST', body }],
    ['list-many', { headers: { accept: 'application/x-ndjson' } }],
  ]) {
    const names = ['ann', 'bob', 'cy', 'di']
    const seen = names.map(async (who) => {
      const response = await fetch(`${origin}/a/${path}`, { ...init, headers: { ...init?.headers, who } })
      await sleep(20)
      return [...new Set((await response.text()).match(/\w+/g))].join()
    })
    t.same(await Promise.all(seen), names, path)
  }
  t.same(strays, [])
})
