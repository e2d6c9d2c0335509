import { join, relative } from 'node:path'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { BadResult } from '../../errors.ts'
import type { Plan } from '../../plan/plan.ts'
import { readerPlan } from '../../plan/routing/location.ts'
import { fillUrl } from '../../plan/routing/urls.ts'
import type { Settings } from '../../plan/settings.ts'
import type { Model } from '../../schema/model/model.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import { BODY_FORMAT, type ServiceRequest } from '../request-state.ts'
import { locatorOf } from '../response/locate.ts'
import { defaultStatus } from '../response/reply-watch.ts'
import { formFor, refusedFormOf } from './form-view.ts'
import { rendererOf } from './renderer.ts'

interface Pages {
  render(name: string, model: Model | undefined, value: unknown, reply: FastifyReply): Promise<void>
  /** Answers a browser: with the route's page, else with a redirect, else as `otherwise` does. */
  send(value: unknown, request: ServiceRequest, reply: FastifyReply, otherwise: () => unknown): unknown
}

const renderers = new WeakMap<FastifyInstance, ReturnType<typeof rendererOf>>()

export async function renderPage(name: string, data: object, { views }: Settings, reply: FastifyReply): Promise<void> {
  const { params, query, server } = reply.request
  const file = views?.templates.get(name.replace(/\.\w+$/, '')) ?? views?.templates.get(name)
  if (!views || file === undefined) throw new BadResult(`there is no template named ${name} in views.dir.`)
  // The query is the client's text, so it can't set the names that an engine takes its own options from.
  const all = { ...data, params, query }
  const renderer = renderers.get(server) ?? rendererOf(server, views.propertyName)
  if (!renderer) throw new BadResult('@fastify/view is not registered.')
  renderers.set(server, renderer)
  const render = (page: string): Promise<string> => renderer(reply, page, all)
  const html = await render(file).catch((error) => {
    // Without its option `root`, @fastify/view looks from the working folder.
    if (!/ENOENT|not found|could not find|failed to lookup|unable to find/i.test(String(error?.message))) throw error
    return render(relative('.', join(views.dir, file))).catch(() => Promise.reject(error))
  })
  reply.send(html)
}

/** What the features give a template. */
export async function addedDataOf({ additions }: Plan, { request }: FastifyReply): Promise<object> {
  return Object.assign({}, ...(await Promise.all(additions.map(({ pageData }) => pageData?.(request)))))
}

/** Where a browser goes after a write: to the row, or to the list if the row is gone or there is none. */
function destinationOf(plan: Plan): (value: unknown, request: ServiceRequest) => string | undefined {
  const locator = locatorOf(plan)
  const { verbs, name } = plan.operation
  const isDelete = verbs[0] === 'DELETE' && ['destroy', 'delete', 'remove'].includes(name)
  const row = plan.pathNames.includes(plan.key) && !isDelete ? readerPlan(plan)?.operation.url : undefined
  const list = plan.siblings.find(
    ({ operation, writes }) => !writes && ['index', 'list', 'query'].includes(operation.name),
  )
  return (value, request) =>
    (isDelete || value === undefined ? undefined : locator?.locate(value, request)) ??
    (row && fillUrl(row, request.params)) ??
    (list && fillUrl(list.operation.url.replace(/\/\*$/, ''), request.params))
}

export function compilePages(plan: Plan, settings: Settings): Pages {
  const own = `${plan.folder}/${plan.operation.name}`
  const destination = destinationOf(plan)
  const render: Pages['render'] = async (name, model, value, reply) => {
    // Encoded as for JSON, so that a template can't reach a field that is not sent.
    const data = model ? encoderOf(model)(value) : undefined
    const fields = model && data ? fieldsOf(model).map(({ name }) => [name, propertyOf(data, name)]) : []
    const form = formFor(plan, name, settings, { data, ...refusedFormOf(reply.request) })
    return renderPage(
      name,
      { ...(await addedDataOf(plan, reply)), ...Object.fromEntries(fields), model: data, form },
      settings,
      reply,
    )
  }
  return {
    render,
    send(value, request, reply, otherwise) {
      if (settings.views?.templates.has(own)) {
        if (plan.output.status !== 204) defaultStatus(reply, plan.output.status)
        return render(own, plan.output.value, value, reply)
      }
      const url = request[BODY_FORMAT] === 'form' && reply.statusCode < 300 ? destination(value, request) : undefined
      return url === undefined ? otherwise() : reply.redirect(url, 303)
    },
  }
}
