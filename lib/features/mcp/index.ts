// `@tool`. A program may have a tag of this name, so it counts only where the option `mcp` is set.

import type { Doc, ServiceInfo, Tag } from '../../manifest/manifest.ts'
import { nearest } from '../../manifest/spelling.ts'
import { listOf, matching, objectOf, text, urlPath } from '../../plan/checks/values.ts'
import { checkNames } from '../../plan/hooks-and-interceptors.ts'
import { bindingsFrom, isPageOnly, type Plan, type PlannedService } from '../../plan/plan.ts'
import type { Planner, Registration } from '../../plan/planner.ts'
import { serviceKeysOf } from '../../plan/routing/caller-names.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import type { Sdk } from './endpoint.ts'

const SDK = { module: '@modelcontextprotocol/server' }

/** As the specification has it. */
const TOOL_NAME = /^[\w.-]{1,128}$/

const docsOf = ({ doc, methods }: ServiceInfo): Doc[] => [doc, ...methods.map((method) => method.doc)]

/** A package does not decide what is offered to assistants. */
const tagOf = (doc: Doc | undefined): Tag | undefined =>
  doc?.tags?.find(({ name, lenient }) => name === 'tool' && !lenient)

/** A command that was given no options goes by the tags. */
function mayServeTools({ options, assumesOptions, services }: Registration): boolean {
  return assumesOptions ? services.flatMap(docsOf).some(tagOf) : Boolean(options.mcp)
}

/** Why an operation can't be a tool, if it can't. */
function obstacleOf(plan: Plan, name: string): string | undefined {
  const { input, output, additions } = plan
  const whole = additions.find(({ partOf }) => partOf)?.partOf
  if (input.files.length > 0 || input.raw === 'bytes') return 'it takes an upload'
  if (bindingsFrom(input, 'unparsed').length > 0) return 'it takes its body as it was sent'
  if (output.item) return 'it returns a stream, which may never end'
  if (output.binary) return 'it returns a file'
  if (output.offers[0]?.name === 'text' && output.produces?.includes('json'))
    return 'it returns JSON as text of its own'
  if (output.jsvar || isPageOnly(plan) || (output.view && !output.value)) return 'it returns a page or a script'
  if (whole) return `it is part of ${whole}`
  return TOOL_NAME.test(name) ? undefined : `${name} is not made of up to 128 ASCII letters, digits and underscores`
}

function checkTags(service: ServiceInfo, { findings }: Planner): void {
  for (const doc of docsOf(service)) {
    const { at, tags = [] } = doc
    const message = '@tool takes no text. Put the description before the tags.'
    if (tagOf(doc)?.text) findings.report({ code: 'FST_SVC_INVALID_TAG', at, subject: service.name, message })
    for (const { name } of tags.filter((tag) => tag.name !== 'tool' && nearest(tag.name, ['tool'])))
      findings.warn(`${at} ${service.name}: Did you mean @tool by @${name}?`)
  }
}

/** Names the first operation of each method that is a tool. */
function planTools(services: PlannedService[], planner: Planner): Map<string, Plan> {
  const { findings, assumesOptions } = planner
  const keys = serviceKeysOf(services.map(({ info }) => info.name))
  const names = new Map<string, Plan>()
  for (const [index, { info, plans }] of services.entries()) {
    if (!assumesOptions) checkTags(info, planner)
    for (const { name: method, doc } of info.methods) {
      const plan = plans.find(({ operation }) => operation.method === method)
      if (!plan || !(tagOf(doc) ?? tagOf(info.doc))) continue
      const name = `${keys[index]}_${method}`
      const obstacle = obstacleOf(plan, name) ?? (names.has(name) ? `another is named ${name}` : undefined)
      if (obstacle === undefined) names.set(name, plan)
      else if (tagOf(doc) && !assumesOptions) {
        const message = `This can't be a tool, since ${obstacle}. Remove @tool.`
        findings.report({ code: 'FST_SVC_INVALID_TAG', at: doc.at, subject: plan.operation.id, message })
      }
    }
  }
  if (names.size === 0 && !assumesOptions)
    findings.warn('The option mcp is set, and there is no tool. Tag a method @tool.')
  return names
}

const settingsCheck = objectOf({
  path: urlPath,
  name: text,
  version: text,
  resourceMetadata: matching('an absolute URL', /^https?:\/\/[!#-[\]-~]+$/),
  use: listOf(text),
})

export const mcp: BuiltIn = {
  name: 'mcp',
  options: { mcp: (value, name) => (typeof value === 'boolean' ? [] : settingsCheck(value, name)) },
  looseTags: ['tool'],
  importsOf: (registration) => (mayServeTools(registration) ? [SDK] : []),
  planServices(services, planner) {
    if (!mayServeTools(planner)) return undefined
    const { modules, settings } = planner
    const options = typeof planner.options.mcp === 'object' ? planner.options.mcp : {}
    checkNames(options.use, planner)
    const tools = planTools(services, planner)
    const columns = new Map([...tools].map(([tool, plan]) => [plan, { columns: { tool } }]))
    return {
      additionTo: (plan) => columns.get(plan),
      async start(scope, started) {
        const { mcpRoute } = await import('./endpoint.ts')
        return { routes: [mcpRoute(scope, modules.peerFor<Sdk>('mcp', SDK), tools, started, options, settings)] }
      },
    }
  },
}
