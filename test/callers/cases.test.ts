import { join } from 'node:path'
import t from 'tap'
import { rpc } from '../mcp/connect.ts'
import { cli, project, serve, typeCheck } from '../serve.ts'

const dir = project(t, {
  'services/a.ts': `import type { UploadedFile } from 'fastify-services'
    import { z } from 'zod'
    interface Task {
      title: string
      /** @default 3 */
      priority: number
    }
    export const Search = z.object({ owner: z.string().refine((name) => name.length > 0).optional() })
    interface Node { note: unknown; next?: Node }
    /** @tool */
    export class TasksController {
      create(task: Task) { return task }
      update(id: number, changes: Partial<Task>) { return changes }
      show(id: string) { return { id } }
      /** @route GET mine */
      getMine() { return { id: 'not asked for' } }
      deleteWhere(filter: { owner?: string | null }) { return { filter } }
      deleteOf(owner?: string | null) { return { owner } }
      search(search: z.infer<typeof Search>) { return search }
      link(node: Node) { return node }
      /** @route POST label */
      label(...labels: { flow: string }[]) { return labels }
      attach(files: { file: UploadedFile; note?: string | null }[]) { return files.map(({ note }) => ({ note })) }
    }
    /** @tool */
    export class JobService { updateJob(id: number, changes: Partial<Task>) { return changes } }
    /** @path price
     * @tool */
    export class OldService { get() { return { version: 'none' } } getRate() { return 1 } }
    /** @path price
     * @tool */
    export class NewService { get() { return { version: '2', cents: 5 } } }
    /** @path price
     * @tool */
    export class ShopService { get() { return { version: 'shop' } } }`,
  'options.js': `export default { auth: false, include: /./, mcp: true, routes: {
    NewService: { constraints: { version: '2.0.0' } }, ShopService: { constraints: { host: 'shop.example' } } } }`,
})
const [services, options] = [join(dir, 'services'), join(dir, 'options.js')]
await cli('client', services, '--options', options, '--out', join(dir, 'api.ts'))
const app = await serve(t, {}, { ...(await import(options)).default, dir: services })
const { createClient } = await import(join(dir, 'api.ts'))
const client = createClient({ fetch: app.services.fetch })
const tool = async (name, given = {}, headers = {}) =>
  (await rpc(app, 'tools/call', { name, arguments: given }, headers)).result

t.test('null in a filter arrives, or nothing is sent', async (t) => {
  t.equal(await typeCheck(dir), '')
  t.same(await client.tasks.deleteWhere({ owner: null }), { filter: { owner: null } })
  t.same((await tool('tasks_deleteWhere', { filter: { owner: null } })).structuredContent, { filter: { owner: null } })
  await t.rejects(client.tasks.deleteOf(null), { name: 'TypeError', message: /^owner was not sent/ })
  t.ok((await tool('tasks_deleteOf', { owner: null })).isError)
})

t.test('empty text that a schema refuses is not taken for no filter', async (t) => {
  await t.rejects(client.tasks.search({ owner: '' }), { status: 400 })
  t.ok((await tool('tasks_search', { search: { owner: '' } })).isError)
  t.same((await app.inject('/tasks/search?owner=')).json(), {}, "a form's blank field still is")
})

t.test('a partial update gets no defaults, and a create does', async (t) => {
  const changes = { title: 'a' }
  t.same([await client.tasks.update(1, changes), await client.job.updateJob(1, changes)], [changes, changes])
  for (const name of ['tasks_update', 'job_updateJob'])
    t.same((await tool(name, { id: 1, changes })).structuredContent, changes)
  t.same(await client.tasks.create(changes), { title: 'a', priority: 3 })
  t.same((await app.inject({ method: 'PUT', url: '/job/update/1', payload: changes })).json(), {
    title: 'a',
    priority: 3,
  })
})

t.test('an argument leads to no other route, and is not taken for the options', async (t) => {
  await t.rejects(client.tasks.show('mine'), { message: 'another route, /tasks/mine' })
  t.same(await client.tasks.label({ flow: 'a' }, { flow: 'b' }), [{ flow: 'a' }, { flow: 'b' }])
  t.same(await client.tasks.label({ flow: 'a' }, { headers: {} }), [{ flow: 'a' }])
})

t.test('a refusal names the part of the argument', async (t) => {
  await t.rejects(client.tasks.link({ note: 1, next: { note: { at: [new Date()] } } }), {
    message: /^node\.next\.note\.at\[0\] was not sent.*\(date\)/,
  })
  const file = new File(['1'], 'a.txt')
  await t.rejects(client.tasks.attach([{ file, note: null }]), { message: /^files\[0\]\.note was not sent/ })
  t.same(await client.tasks.attach([{ file, note: 'a\nb' }]), [{ note: 'a\nb' }])
})

t.test('each service is reached at its own version and host', async (t) => {
  t.same([await client.old.get(), await client.new.get()], [{ version: 'none' }, { version: '2', cents: 5 }])
  const pinned = createClient({ fetch: app.services.fetch, headers: { 'accept-version': '2.0.0' } })
  t.same(await pinned.old.get(), { version: 'none' })
  t.ok((await tool('shop_get')).isError)
  t.same((await tool('shop_get', {}, { host: 'shop.example' })).structuredContent, { version: 'shop' })
})

t.test('openapi writes the document of one version', async (t) => {
  const write = (...flags) => cli('openapi', services, '--options', options, ...flags)
  const { paths } = JSON.parse((await write('--accept-version', '2.0.0')).stdout)
  t.match(paths['/price/get'].get, {
    operationId: /^NewService/,
    parameters: [{ in: 'header', name: 'accept-version', required: true }],
  })
  t.ok(paths['/price/get-rate'], 'what the version does not replace is reached too')
  t.match((await write()).stderr, 'Choose with --accept-version')
  t.match(await write('--accept-version', '3.0.0'), { code: 2, stderr: 'There are: 2.0.0.' })
})
