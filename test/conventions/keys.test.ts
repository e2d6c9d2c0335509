import { join } from 'node:path'
import view from '@fastify/view'
import ejs from 'ejs'
import t from 'tap'
import { cli, fixture, host, listen, logged, post, project, routesOf, sendForm, serve, typeCheck } from '../serve.ts'

t.test('a blog by slug needs no @route', async (t) => {
  const app = await serve(t, 'blog')
  t.same(routesOf(app), [
    'GET /articles',
    'GET /articles/list-popular',
    'GET /articles/new',
    'POST /articles',
    'GET /articles/:slug',
    'GET /articles/:slug/edit',
    'PUT /articles/:slug',
    'DELETE /articles/:slug',
    'POST /articles/:slug/like',
    'GET /articles/:articleSlug/comments',
    'POST /articles/:articleSlug/comments',
    'GET /articles/:articleSlug/comments/:id',
    'DELETE /articles/:articleSlug/comments/:id',
  ])
  for (const [title, location] of [
    ['Hello world', '/articles/hello-world'],
    ['Zoë? A/B', '/articles/zo%C3%AB%3F-a%2Fb'],
    ['2026', '/articles/2026'],
  ]) {
    t.equal((await post(app, '/articles', { title })).headers.location, location)
    t.match((await app.inject(location)).json(), { title })
    const comment = (await post(app, `${location}/comments`, { text: title })).headers.location
    t.match(comment, `${location}/comments/`)
    t.match((await app.inject(comment)).json(), { text: title })
  }
  t.equal((await post(app, '/articles', { title: 'New' })).headers.location, undefined, 'no URL leads to it')
})

t.test('a form leads to the row under its key', async (t) => {
  const dir = project(t, { 'articles/edit.ejs': 'Edit <%= params.slug %>: <%= form.errors.title %>' })
  const app = host(t)
  await app.register(view, { engine: { ejs }, root: dir })
  await serve(t, 'blog', { views: { dir }, methodOverride: true }, app)
  const submit = (url, text) => sendForm(app, url, text, { accept: 'text/html' })
  const leadsTo = async (url, text) => (await submit(url, text)).headers.location
  t.equal(await leadsTo('/articles', 'title=One'), '/articles/one')
  t.equal(await leadsTo('/articles/one/like', 'x=1'), '/articles/one')
  t.match((await submit('/articles/one', '_method=PUT&title=x')).body, 'Edit one: title must have at least 2')
  t.equal(await leadsTo('/articles/one', '_method=PUT&title=Two'), '/articles/two')
  t.equal(await leadsTo('/articles/two', '_method=DELETE'), '/articles')
})

t.test('the document and the client have the key', async (t) => {
  const { paths } = JSON.parse((await cli('openapi', fixture('blog'))).stdout)
  t.match(paths['/articles/{slug}/like'].post.parameters, [{ in: 'path', name: 'slug', schema: { type: 'string' } }])
  t.match(paths['/articles/{articleSlug}/comments/{id}'].get.parameters, [{ name: 'articleSlug' }, { name: 'id' }])
  const dir = project(t, {})
  await cli('client', fixture('blog'), '--out', join(dir, 'api.ts'))
  t.equal(await typeCheck(dir), '')
  const { createClient } = await import(join(dir, 'api.ts'))
  const { articles, comments } = createClient({ baseUrl: await listen(await serve(t, 'blog')) })
  const { slug } = await articles.create({ title: 'A/B test' })
  await articles.like(slug)
  await comments.create(slug, 'Nice')
  t.same(await articles.show(slug), { slug: 'a/b-test', title: 'A/B test', likes: 1 })
  t.same(await comments.index(slug), [{ id: 1, articleSlug: slug, text: 'Nice' }])
})

async function start(t, source) {
  const { app, lines } = logged(t)
  await serve(t, source, { include: /./ }, app)
  return { app, routes: routesOf(app), warnings: lines.map(({ msg }) => msg.replace(/^\S+ /, '')) }
}

t.test('keys are inherited, nest to any depth, and may be numbers', async (t) => {
  const { app, routes, warnings } = await start(
    t,
    `/** @key orderNumber */
    abstract class Numbered { find(orderNumber: number) { return { orderNumber } } }
    /** @style resource */
    export class OrderService extends Numbered { create() { return { id: 1, orderNumber: 7 } } }
    /** @parent orders
      * @key SKU */
    export class LinesController { show(orderNumber: number, SKU: string, id: number) { return SKU } }
    /** @parent lines */
    export class NotesController { show(orderNumber: number, lineSKU: string, id: number) { return lineSKU } }`,
  )
  t.same(routes.toSorted(), [
    'GET /orders/:orderNumber',
    'GET /orders/:orderNumber/lines/:SKU',
    'GET /orders/:orderNumber/lines/:lineSKU/notes/:id',
    'POST /orders',
  ])
  t.same(warnings, [])
  t.equal((await post(app, '/orders')).headers.location, '/orders/7')
})

t.test('a @key that does not count changes nothing, and is warned of where it seems meant', async (t) => {
  const { routes, warnings } = await start(
    t,
    `interface Row { /** @key primary */ id: number }
    // @key in a plain comment
    /** @key slgu */
    export class AController { show(id: number): Row { return { id } } like(slug: string) {} }
    /** @keys slug */
    export class BController { /** @key slug */ like(slug: string) {} }
    /** @key slug */
    export class CService { like(slug: string) {} }
    /** @key billing-v2
      * @key */
    export class DService { like(slug: string) {} }
    /** @key slug
      * The articles. */
    export class EController { like(slug: string) {} }
    /** @key slug */
    export class PostsController { like(slug: string) {} }
    /** @parent posts */
    export class VotesController { index(postId: string) { return postId } }`,
  )
  t.same(routes.slice(0, 6), ['GET /a/:id', ...[...'abcde'].map((name) => `POST /${name}/like`)])
  t.same(warnings, [
    'AController: @key has no effect, since no method has a parameter named "slgu". Did you mean slug?',
    'BController: Did you mean @key by @keys?',
    'BController: @key has no effect on the method like. Move it to the class.',
    'CService: @key counts only on a resource. Add @style resource.',
    'EController: @key slug has no effect. Give one @key, with one name and no other text.',
    "VotesController: postId of index does not come from the path. To receive the parent's key, name it postSlug.",
  ])
})
