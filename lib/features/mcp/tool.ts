import { STATUS_CODES } from 'node:http'
import type { CallToolResult, Tool } from '@modelcontextprotocol/server'
import type { FastifyRequest } from 'fastify'
import { ValidationError } from '../../api/validation.ts'
import { argumentsOf } from '../../calls/arguments.ts'
import { inject, type Sent } from '../../calls/inject-fetch.ts'
import { LimitExceeded } from '../../errors.ts'
import { type Plan, rulesOf } from '../../plan/plan.ts'
import { constraintsOf } from '../../plan/routing/calls.ts'
import type { Settings } from '../../plan/settings.ts'
import { compilePermission } from '../../routes/guard.ts'
import { insideCallOf } from '../../routes/inside-calls.ts'
import { lazy } from '../../routes/lazy.ts'
import type { Field } from '../../schema/model/model.ts'
import { doubtsAbout } from './hosts.ts'
import type { ToolSchemas } from './json-schema.ts'
import { bareRefusal, refusal, resultModelOf, resultOf } from './result.ts'
import { reservedInQuery, toolRequestOf } from './tool-request.ts'

type CompileSchema = typeof import('@modelcontextprotocol/server').fromJsonSchema

/** What the tools of one endpoint share. */
interface Toolbox {
  prefix: string
  settings: Settings
  compile: CompileSchema
  inputs: ToolSchemas
  outputs: ToolSchemas
}

/** Who has sent an MCP request. */
export interface Caller {
  request: FastifyRequest
  user: unknown
}

function descriptionOf(plan: Plan): string {
  const { notes, title, errors } = plan
  const rules = rulesOf(plan)
  const thrown = errors.map(({ code, description }) => `- ${code}${description ? `: ${description}` : ''}`)
  return [
    `${notes.deprecated ? 'Deprecated. ' : ''}${notes.description ?? title}`,
    ...(rules.length > 0 ? [`A call must be allowed by ${rules.join(' and ')}.`] : []),
    ...(thrown.length > 0 ? [`It may fail with these codes:\n${thrown.join('\n')}`] : []),
  ].join('\n\n')
}

function definitionOf(name: string, plan: Plan, fields: Field[], { inputs, outputs }: Toolbox): Tool {
  const { writes, operation, output, additions } = plan
  const input = inputs({ kind: 'object', fields })
  const result = resultModelOf(output)
  const isDelete = operation.verbs[0] === 'DELETE' || /^(?:delete|destroy|remove)(?![a-z])/.test(operation.method)
  return {
    name,
    description: descriptionOf(plan),
    inputSchema: { ...input, type: 'object', additionalProperties: false },
    ...(result && { outputSchema: { ...outputs(result), type: 'object' } }),
    annotations: {
      readOnlyHint: !writes,
      ...(writes && isDelete && { destructiveHint: true }),
      ...(additions.some(({ isIdempotent }) => isIdempotent) && { idempotentHint: true }),
    },
  }
}

/** An operation as a tool. A call goes through the operation's route, which decides on access and validates. */
export interface OperationTool {
  definition(): Tool
  doubts: string[]
  isPublic: boolean
  isListedFor(caller: Caller): Promise<boolean>
  call(given: Record<string, unknown>, caller: Caller, signal: AbortSignal): Promise<CallToolResult>
}

export function toolOf(name: string, plan: Plan, service: { disabled: boolean }, toolbox: Toolbox): OperationTool {
  const { operation } = plan
  const { settings } = toolbox
  const all = argumentsOf(plan, toolbox.prefix, reservedInQuery(settings))
  const fields = all.map(({ field }) => field)
  const definition = lazy(() => definitionOf(name, plan, fields, toolbox))
  const outputSchema = lazy(() => toolbox.compile(definition().outputSchema as Parameters<CompileSchema>[0]))

  /** At another host its URL may be another operation's. */
  function isServedTo({ host }: FastifyRequest): boolean {
    const wanted = constraintsOf(plan).host
    return wanted instanceof RegExp ? wanted.test(host) : wanted === undefined || wanted === host
  }

  async function isListedFor({ request, user }: Caller): Promise<boolean> {
    const { auth } = settings
    if (service.disabled || !isServedTo(request)) return false
    if (!auth || operation.public) return true
    try {
      return user !== undefined && (await compilePermission(operation, auth)(user, request)) === true
    } catch (err) {
      request.log.warn({ err }, `authorize failed for ${operation.id}, so its tool is not listed`)
      return false
    }
  }

  async function call(
    given: Record<string, unknown>,
    { request }: Caller,
    signal: AbortSignal,
  ): Promise<CallToolResult> {
    if (!isServedTo(request)) return bareRefusal(404, 'This tool is served at another host.')
    let sent: Sent
    try {
      sent = toolRequestOf(plan, all, given, request, settings)
    } catch (error) {
      if (!(error instanceof ValidationError || error instanceof LimitExceeded)) throw error
      const { code, message, errors } = error as ValidationError
      const statusCode = error instanceof ValidationError ? settings.invalidStatus : 400
      return refusal({ statusCode, code, error: STATUS_CODES[statusCode], message, errors })
    }
    const response = await inject(request.server, sent, signal, { inside: insideCallOf(request) })
    return checked(await resultOf(response, plan.output, settings.profile), request)
  }

  /** A client throws on a result that breaks the schema, and the caller would not learn that the call was made. */
  async function checked(result: CallToolResult, { log }: FastifyRequest): Promise<CallToolResult> {
    if (!definition().outputSchema || !result.structuredContent) return result
    const { issues } = await outputSchema()['~standard'].validate(result.structuredContent)
    if (!issues) return result
    log.warn({ issues }, `${operation.id}: the result contradicts its declared type`)
    const message = 'The call was made, and its answer does not fit the type that the tool declares.'
    return refusal({ message, answer: result.structuredContent })
  }

  return { definition, doubts: doubtsAbout(name, fields), isPublic: operation.public, isListedFor, call }
}
