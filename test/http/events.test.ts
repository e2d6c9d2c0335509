import t from 'tap'
import { serve } from '../serve.ts'

const app = await serve(
  t,
  `import { event } from 'fastify-services'
  export class AService {
    async *list(name: string) {
      yield event({ n: 1, extra: 1 } as { n: number }, { id: 7, name, retry: 50 })
      yield { n: 2 }
    }
  }`,
  { formats: ['csv'] },
)
const read = (accept, name = 'made') => app.inject({ url: '/a/list', query: { name }, headers: { accept } })

t.test("an event's fields are sent in an event stream alone", async (t) => {
  const [first, second] = (await read('text/event-stream')).body.split('\n\n')
  t.same(first.split('\n').sort(), ['data: {"n":1}', 'event: made', 'id: 7', 'retry: 50'])
  t.equal(second, 'data: {"n":2}')
  t.equal((await read('application/json')).body, '[{"n":1},{"n":2}]')
  t.equal((await read('application/x-ndjson')).body, '{"n":1}\n{"n":2}\n')
  t.equal((await read('text/csv')).body, 'n\r\n1\r\n2\r\n')
})

t.test('a name cannot add a field', async (t) => {
  const { statusCode, body } = await read('text/event-stream', 'a\ndata: forged')
  t.equal(statusCode, 500)
  t.notMatch(body, 'forged')
})
