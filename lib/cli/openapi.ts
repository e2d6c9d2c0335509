import { patternOf } from '../conventions/paths.ts'
import type { Plan } from '../plan/plan.ts'
import { constraintsOf } from '../plan/routing/calls.ts'
import { fieldOf } from '../schema/model/model.ts'
import type { Json } from '../schema/model/typebox/dialect.ts'
import { type Arguments, type Command, deliver, OUT, UsageError } from './command.ts'
import { loadProject } from './project.ts'

export const ACCEPT_VERSION = { 'accept-version': { type: 'string' } } as const

const routeOf = ({ operation }: Plan): string => patternOf(`${operation.verbs[0]} ${operation.url}`)
const versionOf = (plan: Plan): unknown => constraintsOf(plan).version

/** A client that is made from the document must send the header, or it would reach another operation. */
function withVersionHeader(plan: Plan, version: string): Plan {
  const header = fieldOf('accept-version', { kind: 'enum', values: [version] })
  return { ...plan, additions: [{ feature: 'version', header }, ...plan.additions] }
}

/** What a request for this version reaches: its own operations, and those with no version that they do not replace. */
function plansOfVersion(plans: Plan[], version: string): Plan[] {
  const own = plans.filter((plan) => versionOf(plan) === version)
  if (own.length === 0) {
    const known = [...new Set(plans.flatMap((plan) => versionOf(plan) ?? []))].join(', ')
    throw new UsageError(`No route has the version ${version}. ${known ? `There are: ${known}.` : 'Pass --options.'}`)
  }
  const replaced = new Set(own.map(routeOf))
  return plans.flatMap((plan) => {
    if (own.includes(plan)) return withVersionHeader(plan, version)
    return versionOf(plan) === undefined && !replaced.has(routeOf(plan)) ? plan : []
  })
}

export async function documentFor(args: Arguments): Promise<Json> {
  const { plans, options, settings } = await loadProject(args, 'types')
  const version = args['accept-version']
  const isShared = (plan: Plan): boolean => plans.some((other) => other !== plan && routeOf(other) === routeOf(plan))
  if (version === undefined && plans.some((plan) => versionOf(plan) !== undefined && isShared(plan)))
    process.stderr.write(
      'Warning: versions share a URL, and a document shows one of them. Choose with --accept-version.\n',
    )
  // The other commands do without Fastify.
  const { documentOf } = await import('../openapi/document.ts')
  return documentOf(version === undefined ? plans : plansOfVersion(plans, version), options, settings)
}

export const documentText = (document: Json): string => `${JSON.stringify(document, null, 2)}\n`

export const openapi: Command = {
  summary: 'Prints the OpenAPI 3.1 document as JSON.',
  usage: '[--out <file>] [--accept-version <version>] ',
  flags: { ...OUT, ...ACCEPT_VERSION },
  run: async (args) => deliver(documentText(await documentFor(args)), args.out),
}
