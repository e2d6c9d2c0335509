import { join } from 'node:path'
import view from '@fastify/view'
import { Eta } from 'eta'
import fastifyServices from 'fastify-services'
import { host, project, sendForm } from '../serve.ts'

export const BROWSER = { accept: 'text/html,*/*;q=0.8' }

export async function servePages(t, files, options = {}) {
  const dir = project(t, files)
  const app = host(t)
  await app.register(view, { engine: { eta: new Eta() }, root: join(dir, 'views') })
  await app.register(fastifyServices, { dir, auth: false, views: { dir: join(dir, 'views') }, ...options })
  return {
    app,
    open: (url) => app.inject({ url, headers: BROWSER }),
    submit: (url, fields) => sendForm(app, url, String(new URLSearchParams(fields)), BROWSER),
  }
}

/** The hidden fields that were put into a page. */
export const hiddenIn = ({ body }) =>
  Object.fromEntries(
    [...body.matchAll(/<input type="hidden" name="(\w+)" value="(.*?)">/g)].map(([, name, value]) => [name, value]),
  )
