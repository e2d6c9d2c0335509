import type { Json } from '../schema/model/typebox/dialect.ts'
import { type Arguments, type Command, deliver, OUT } from './command.ts'
import { loadProject } from './project.ts'

export async function documentFor(args: Arguments): Promise<Json> {
  const { plans, options, settings } = await loadProject(args, 'types')
  // The other commands do without Fastify.
  const { documentOf } = await import('../openapi/document.ts')
  return documentOf(plans, options, settings)
}

export const openapi: Command = {
  summary: 'Prints the OpenAPI 3.1 document as JSON.',
  usage: '[--out <file>] ',
  flags: OUT,
  run: async (args) => deliver(`${JSON.stringify(await documentFor(args), null, 2)}\n`, args.out),
}
