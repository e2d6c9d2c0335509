import t from 'tap'
import { host, listen, serve } from '../serve.ts'
import { launch } from './browser.ts'

const SOURCE = `import { setTimeout as sleep } from 'node:timers/promises'
  import { event } from 'fastify-services'
  export class AService {
    /** @header after Last-Event-ID */
    async *list(after = 0) {
      for (const n of [after + 1, after + 2]) yield event({ n, after }, { id: n, name: 'count', retry: 20 })
      await sleep(50)
      if (after === 0) throw new Error('The feed broke.')
    }
  }`

t.test('an EventSource resumes from its last id, after a broken stream and after a whole one', async (t) => {
  const app = host(t, { forceCloseConnections: true })
  app.get('/', (_, reply) => reply.type('text/html').send('<title>Events</title>'))
  const origin = await listen(await serve(t, SOURCE, {}, app))
  const page = await (await launch(t)).newPage()
  await page.goto(origin)
  const seen = await page.evaluate(`new Promise((resolve) => {
    const [source, seen] = [new EventSource('/a/list'), []]
    source.addEventListener('count', ({ data, lastEventId }) => {
      if (seen.push({ ...JSON.parse(data), lastEventId }) < 6) return
      source.close()
      resolve(seen)
    })
  })`)
  t.same(
    seen,
    [0, 0, 2, 2, 4, 4].map((after, index) => ({ n: index + 1, after, lastEventId: String(index + 1) })),
  )
})
