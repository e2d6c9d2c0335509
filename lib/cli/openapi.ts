import type { FastifyInstance } from 'fastify'
import type { Json } from '../openapi/dialect.ts'
import { addSwagger } from '../openapi/serve.ts'
import { mount } from '../routes/mount.ts'
import { type Arguments, type Command, deliver, OUT } from './command.ts'
import { loadProject } from './project.ts'

/** The routes are registered as in a server, so this is the document that the server would give. */
export async function documentOf(args: Arguments): Promise<Json> {
  const { services, options, settings } = await loadProject(args, 'types')
  const app = (await import('fastify')).default({ exposeHeadRoutes: false, pluginTimeout: 0 })
  await addSwagger(app, typeof options.docs === 'object' ? options.docs : {})
  const idle = services.map((service) => ({ ...service, disabled: true, instanceFor: () => undefined }))
  await app.register((scope: FastifyInstance) => mount(scope, idle, settings), { prefix: options.prefix })
  await app.ready()
  return JSON.parse(JSON.stringify(app.swagger()))
}

export const openapi: Command = {
  summary: 'Prints the OpenAPI 3.1 document as JSON.',
  usage: '[--out <file>] ',
  flags: OUT,
  run: async (args) => deliver(`${JSON.stringify(await documentOf(args), null, 2)}\n`, args.out),
}
