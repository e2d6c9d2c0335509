import { STATUS_CODES } from 'node:http'
import { text } from 'node:stream/consumers'
import type { CallToolResult, Tool } from '@modelcontextprotocol/server'
import type { FastifyRequest } from 'fastify'
import { ValidationError } from '../../api/validation.ts'
import { type Argument, argumentsOf } from '../../calls/arguments.ts'
import { inject, type Sent } from '../../calls/inject-fetch.ts'
import { LimitExceeded } from '../../errors.ts'
import type { Plan } from '../../plan/plan.ts'
import { constraintsOf } from '../../plan/routing/calls.ts'
import type { Settings } from '../../plan/settings.ts'
import { compilePermission } from '../../routes/guard.ts'
import { insideCallOf } from '../../routes/inside-calls.ts'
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

function descriptionOf({ notes, title, errors }: Plan): string {
  const thrown = errors.map(({ code, description }) => `- ${code}${description ? `: ${description}` : ''}`)
  return [
    `${notes.deprecated ? 'Deprecated. ' : ''}${notes.description ?? title}`,
    ...(thrown.length > 0 ? [`It may fail with these codes:\n${thrown.join('\n')}`] : []),
  ].join('\n\n')
}

function definitionOf(name: string, plan: Plan, all: Argument[], { inputs, outputs }: Toolbox): Tool {
  const { writes, operation, output, additions } = plan
  const input = inputs.of({ kind: 'object', fields: all.map(({ field }) => field) })
  const result = resultModelOf(output)
  const isDelete = operation.verbs[0] === 'DELETE' || /^(?:delete|destroy|remove)(?![a-z])/.test(operation.method)
  return {
    name,
    description: descriptionOf(plan),
    inputSchema: { ...input, type: 'object', additionalProperties: false },
    ...(result && { outputSchema: { ...outputs.of(result), type: 'object' } }),
    annotations: {
      readOnlyHint: !writes,
      ...(writes && isDelete && { destructiveHint: true }),
      ...(additions.some(({ isIdempotent }) => isIdempotent) && { idempotentHint: true }),
    },
  }
}

/** An operation as a tool. A call goes through the operation's route, which decides on access and validates. */
export class OperationTool {
  readonly #name: string
  readonly #plan: Plan
  readonly #service: { disabled: boolean }
  readonly #arguments: Argument[]
  readonly #toolbox: Toolbox
  #definition: Tool | undefined
  #outputSchema: ReturnType<CompileSchema> | undefined

  constructor(name: string, plan: Plan, service: { disabled: boolean }, toolbox: Toolbox) {
    this.#toolbox = toolbox
    this.#name = name
    this.#plan = plan
    this.#service = service
    this.#arguments = argumentsOf(plan, toolbox.prefix, reservedInQuery(toolbox.settings))
  }

  get definition(): Tool {
    this.#definition ??= definitionOf(this.#name, this.#plan, this.#arguments, this.#toolbox)
    return this.#definition
  }

  get doubts(): string[] {
    return doubtsAbout(
      this.#name,
      this.#arguments.map(({ field }) => field),
    )
  }

  get isPublic(): boolean {
    return this.#plan.operation.public
  }

  /** At another host its URL may be another operation's. */
  #isServedTo({ host }: FastifyRequest): boolean {
    const wanted = constraintsOf(this.#plan).host
    return wanted instanceof RegExp ? wanted.test(host) : wanted === undefined || wanted === host
  }

  async isListedFor({ request, user }: Caller): Promise<boolean> {
    const { operation } = this.#plan
    const { auth } = this.#toolbox.settings
    if (this.#service.disabled || !this.#isServedTo(request)) return false
    if (!auth || operation.public) return true
    try {
      return user !== undefined && (await compilePermission(operation, auth)(user, request)) === true
    } catch (err) {
      request.log.warn({ err }, `authorize failed for ${operation.id}, so its tool is not listed`)
      return false
    }
  }

  async call(given: Record<string, unknown>, { request }: Caller, signal: AbortSignal): Promise<CallToolResult> {
    const { settings } = this.#toolbox
    if (!this.#isServedTo(request)) return bareRefusal(404, 'This tool is served at another host.')
    let sent: Sent
    try {
      sent = toolRequestOf(this.#plan, this.#arguments, given, request, settings)
    } catch (error) {
      if (!(error instanceof ValidationError || error instanceof LimitExceeded)) throw error
      const { code, message, errors } = error as ValidationError
      const statusCode = error instanceof ValidationError ? settings.invalidStatus : 400
      return refusal({ statusCode, code, error: STATUS_CODES[statusCode], message, errors })
    }
    const response = await inject(request.server, sent, signal, insideCallOf(request))
    const { statusCode: status, headers } = response
    const type = String(headers['content-type'] ?? '')
    // A result of an unknown type may be a stream, which is not for a tool and may never end.
    const isStream = status < 300 && type !== '' && !type.includes('json')
    if (isStream) response.raw.res.destroy()
    const stream = response.stream().on('error', () => {})
    const answer = { status, type, location: headers.location, text: isStream ? '' : await text(stream) }
    return this.#checked(resultOf(answer, this.#plan.output, settings.profile), request)
  }

  /** A client throws on a result that breaks the schema, and the caller would not learn that the call was made. */
  async #checked(result: CallToolResult, { log }: FastifyRequest): Promise<CallToolResult> {
    const { outputSchema } = this.definition
    if (!outputSchema || !result.structuredContent) return result
    this.#outputSchema ??= this.#toolbox.compile(outputSchema as Parameters<CompileSchema>[0])
    const { issues } = await this.#outputSchema['~standard'].validate(result.structuredContent)
    if (!issues) return result
    log.warn({ issues }, `${this.#plan.operation.id}: the result contradicts its declared type`)
    const message = 'The call was made, and its answer does not fit the type that the tool declares.'
    return refusal({ message, answer: result.structuredContent })
  }
}
