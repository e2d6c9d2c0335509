import view from '@fastify/view'
import { Eta } from 'eta'
import t from 'tap'
import { rpc } from '../mcp/connect.ts'
import { fixture, host, serve } from '../serve.ts'

const auth = { user: ({ headers }) => headers.role && { roles: [headers.role] } }
const form = { 'content-type': 'application/x-www-form-urlencoded' }
const multipart = { 'content-type': 'multipart/form-data; boundary=b' }

/** Each request that should reach a registered route's method. */
function waysInto({ method, url: pattern, config: { operation } }, { extensions }) {
  const url = pattern.replace(/:\w+/g, '1').replace('*', operation.method === 'query' ? 'start:0' : 'x')
  const ways = [{ method, url }]
  if (!/\.\w+$/.test(url)) ways.push({ method, url, headers: { accept: 'text/html,application/xml;q=0.9,*/*;q=0.8' } })
  if (extensions && /:\w+$/.test(pattern)) ways.push({ method, url: `${url}.json` }, { method, url: `${url}.xml` })
  if (!['PUT', 'PATCH', 'DELETE'].includes(method)) return ways
  return [
    ...ways,
    { method: 'POST', url: `${url}?_method=${method}` },
    { method: 'POST', url: `${url}?http_method=${method.toLowerCase()}` },
    { method: 'POST', url, headers: { 'x-http-method-override': method } },
    { method: 'POST', url, headers: form, payload: `a=1&_method=${method}` },
    {
      method: 'POST',
      url,
      headers: multipart,
      payload: `--b\r\nContent-Disposition: form-data; name="_method"\r\n\r\n${method}\r\n--b--`,
    },
  ]
}

const views = { dir: fixture('guarded/views') }
const profiles = {
  'every feature': [{ formats: ['xml', 'csv'], extensions: true, views }, 401, 403],
  'auth in preHandler': [{ auth: { ...auth, hook: 'preHandler' } }, 401, 403],
  Redkale: [{ compat: 'redkale' }, 203, 203],
}

for (const [name, [options, noUser, wrongRole]] of Object.entries(profiles)) {
  t.test(`${name}: a method runs only for the right role, by every way in`, async (t) => {
    const calls = []
    const routes = []
    const app = host(t)
    await app.register(view, { engine: { eta: new Eta() }, root: views.dir })
    app.addHook('onRoute', (route) => void (route.url === '/api/mcp' || routes.push(route)))
    await serve(
      t,
      'guarded',
      { include: /./, deps: { calls }, auth, methodOverride: true, prefix: '/api', mcp: true, ...options },
      app,
    )
    const reached = new Set()
    for (const route of routes) {
      const { id, service, method } = route.config.operation
      for (const way of waysInto(route, options)) {
        const as = async (role) => [
          (await app.inject({ ...way, headers: { ...way.headers, ...(role && { role }) } })).statusCode,
          calls.splice(0),
        ]
        const label = JSON.stringify(way)
        t.same(
          [await as(undefined), await as('clerk')],
          [
            [noUser, []],
            [wrongRole, []],
          ],
          label,
        )
        const [status, ran] = await as('admin')
        // Not every result has every representation.
        const isRefused = status === 406 && /\.(?:html|xml)\b/.test(way.url)
        t.same(
          [[200, 201, 303].includes(status) || isRefused, ran],
          [true, isRefused ? [] : [`${service}.${method}`]],
          label,
        )
        if (ran.length > 0) reached.add(id)
      }
    }
    t.same([...reached].sort(), app.services.operations.map(({ id }) => id).sort())

    const ask = (role, ...message) => rpc(app, ...message, role ? { role } : {}, '/api/mcp')
    const { tools } = (await ask('admin', 'tools/list', {})).result
    t.equal(tools.length, 14)
    t.same((await ask('clerk', 'tools/list', {})).result.tools, [])
    for (const { name, inputSchema } of tools) {
      const needed = (inputSchema.required ?? []).map((key) => [key, key === 'id' ? 1 : {}])
      const as = async (role) => {
        const { status, result } = await ask(role, 'tools/call', { name, arguments: Object.fromEntries(needed) })
        return [status, result?.isError, calls.splice(0).map((call) => call.split('.')[1])]
      }
      t.same(
        [await as(undefined), await as('clerk'), await as('admin')],
        [
          [401, undefined, []],
          [200, true, []],
          [200, undefined, [name.split('_')[1]]],
        ],
        name,
      )
    }
  })
}
