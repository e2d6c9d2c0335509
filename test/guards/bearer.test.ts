import t from 'tap'
import { post, project, serve } from '../serve.ts'

const dir = project(
  t,
  `export class NoteService {
    add(): void {}
    /** @public */
    ping(): void {}
  }`,
)
const SIBLING = { cookie: 'theme=dark', origin: 'https://app.example.com', 'sec-fetch-site': 'same-site' }
const user = ({ headers }) => (/^bearer good$/i.test(headers.authorization) || headers.cookie === 'sid=1') && {}

async function statuses(t, scheme, url, list) {
  const app = await serve(t, {}, { dir, auth: { user, scheme } })
  const answers = await Promise.all(list.map((headers) => post(app, url, undefined, { ...SIBLING, ...headers })))
  return answers.map(({ statusCode }) => statusCode)
}

t.test('a bearer token is not refused for a cookie that came along', async (t) => {
  const tokens = ['Bearer good', 'bearer good', 'Bearer bad'].map((authorization) => ({ authorization }))
  t.same(await statuses(t, { type: 'http', scheme: 'bearer' }, '/note/add', tokens), [204, 204, 401])
  t.same(await statuses(t, { type: 'http', scheme: 'Bearer' }, '/note/ping', tokens), [204, 204, 204])
})

t.test('without a token, or without that scheme, the cookie still may not write', async (t) => {
  const others = [{ cookie: 'sid=1' }, { authorization: 'Bearer ' }, { authorization: 'Basic YTpi' }]
  t.same(await statuses(t, { type: 'http', scheme: 'bearer' }, '/note/add', others), [403, 403, 403])
  for (const scheme of [undefined, { type: 'http', scheme: 'basic' }, { type: 'apiKey', in: 'cookie', name: 'sid' }])
    t.same(await statuses(t, scheme, '/note/add', [{ authorization: 'Bearer good' }]), [403])
})
