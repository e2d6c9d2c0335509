// `@tool`. A program may have a tag of this name, so it counts only where the option `mcp` is set.
import type { Doc, ServiceInfo, Tag } from '../../manifest/manifest.ts'
import { nearest } from '../../manifest/spelling.ts'
import { bindingsFrom, isPageOnly, type Plan } from '../plan.ts'
import type { Planner, Registration } from '../planner.ts'
import { serviceKeysOf } from '../routing/caller-names.ts'

export const MCP_SDK = { module: '@modelcontextprotocol/server' }

/** As the specification has it. */
const TOOL_NAME = /^[\w.-]{1,128}$/

const docsOf = ({ doc, methods }: ServiceInfo): Doc[] => [doc, ...methods.map((method) => method.doc)]

/** A package does not decide what is offered to assistants. */
const tagOf = (doc: Doc | undefined): Tag | undefined =>
  doc?.tags?.find(({ name, lenient }) => name === 'tool' && !lenient)

/** A command that was given no options goes by the tags. */
export function mayServeTools({ options, assumesOptions, services }: Registration): boolean {
  return assumesOptions ? services.flatMap(docsOf).some(tagOf) : Boolean(options.mcp)
}

/** Why an operation can't be a tool, if it can't. */
function obstacleOf(plan: Plan, name: string): string | undefined {
  const { input, output, flow } = plan
  if (input.files.length > 0 || input.raw === 'bytes') return 'it takes an upload'
  if (bindingsFrom(input, 'unparsed').length > 0) return 'it takes its body as it was sent'
  if (output.item) return 'it returns a stream, which may never end'
  if (output.binary) return 'it returns a file'
  if (output.offers[0]?.name === 'text' && output.produces?.includes('json'))
    return 'it returns JSON as text of its own'
  if (output.jsvar || isPageOnly(plan) || (output.view && !output.value)) return 'it returns a page or a script'
  if (flow) return 'it is part of a flow'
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
export function planTools(services: { info: ServiceInfo; plans: Plan[] }[], planner: Planner): void {
  if (!mayServeTools(planner)) return
  const { findings, assumesOptions } = planner
  const keys = serviceKeysOf(services.map(({ info }) => info.name))
  const names = new Set<string>()
  for (const [index, { info, plans }] of services.entries()) {
    if (!assumesOptions) checkTags(info, planner)
    for (const { name: method, doc } of info.methods) {
      const plan = plans.find(({ operation }) => operation.method === method)
      if (!plan || !(tagOf(doc) ?? tagOf(info.doc))) continue
      const name = `${keys[index]}_${method}`
      const obstacle = obstacleOf(plan, name) ?? (names.has(name) ? `another is named ${name}` : undefined)
      if (obstacle === undefined) {
        plan.tool = name
        names.add(name)
      } else if (tagOf(doc) && !assumesOptions) {
        const message = `This can't be a tool, since ${obstacle}. Remove @tool.`
        findings.report({ code: 'FST_SVC_INVALID_TAG', at: doc.at, subject: plan.operation.id, message })
      }
    }
  }
  if (names.size === 0 && !assumesOptions)
    findings.warn('The option mcp is set, and there is no tool. Tag a method @tool.')
}
