// The option `mcp`: Streamable HTTP without sessions. The protocol is the SDK's.

import { STATUS_CODES } from 'node:http'
import createError from '@fastify/error'
import type { McpRequestContext, Server } from '@modelcontextprotocol/server'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { McpOptions } from '../../api/options.ts'
import { Closing, messageOf, Unauthorized } from '../../errors.ts'
import type { Started } from '../../injection/start.ts'
import type { Plan } from '../../plan/plan.ts'
import { type OwnRoute, ownOperation } from '../../plan/seam/own-route.ts'
import type { Settings } from '../../plan/settings.ts'
import { Cancellations } from './cancellations.ts'
import { asAccepted, messagesOf, webRequestOf } from './exchange.ts'
import { toolSchemas } from './json-schema.ts'
import { type Caller, type OperationTool, toolOf } from './tool.ts'

export type Sdk = typeof import('@modelcontextprotocol/server')

/** What the SDK itself gives to a request that it refuses before reading. */
const REFUSED = -32000
const LOOPBACK = /^https?:\/\/((?:localhost|127\.0\.0\.1|\[::1\])(?::\d+)?)$/

const UntrustedOrigin = createError(
  'FST_SVC_CROSS_SITE',
  'A page may use MCP only if its origin is in the option trustedOrigins.',
  403,
)

/** An origin that equals the host proves nothing: after DNS rebinding, both are the attacker's name. */
function checkOrigin({ headers: { origin }, host }: FastifyRequest, { trustedOrigins }: Settings): void {
  if (origin !== undefined && !trustedOrigins.includes(origin) && LOOPBACK.exec(origin)?.[1] !== host)
    throw new UntrustedOrigin()
}

/** Makes the server of one request. Only the SDK's low-level one leaves validation to the routes. */
function serverFactory(
  sdk: Sdk,
  tools: Map<string, OperationTool>,
  { name = 'fastify-services', version = '1.0.0' }: McpOptions,
): (context: McpRequestContext) => Server {
  const cancellations = new Cancellations()
  return ({ era, authInfo }) => {
    const caller = authInfo?.extra?.caller as Caller
    const server = new sdk.Server({ name, version }, { capabilities: { tools: {} } })
    server.setRequestHandler('tools/list', async () => {
      const listed = []
      for (const tool of tools.values()) if (await tool.isListedFor(caller)) listed.push(tool.definition())
      return { tools: listed }
    })
    server.setRequestHandler('tools/call', ({ params }, { mcpReq: { id, signal } }) => {
      const tool = tools.get(params.name)
      if (!tool) throw new sdk.ProtocolError(sdk.INVALID_PARAMS, `There is no tool named ${params.name}.`)
      const call = (...more: AbortSignal[]): ReturnType<OperationTool['call']> =>
        tool.call(params.arguments ?? {}, caller, AbortSignal.any([signal, ...more]))
      return era === 'legacy' ? cancellations.during(caller.request, id, call) : call()
    })
    server.setNotificationHandler('notifications/cancelled', ({ params }) =>
      cancellations.cancel(caller.request, params.requestId),
    )
    return server
  }
}

export function mcpRoute(
  scope: FastifyInstance,
  sdk: Sdk,
  plans: Map<string, Plan>,
  services: Started[],
  options: McpOptions,
  settings: Settings,
): OwnRoute {
  const { path = '/mcp', resourceMetadata, use } = options
  const tools = new Map<string, OperationTool>()
  const [inputs, outputs] = [toolSchemas('input'), toolSchemas('output')]
  const toolbox = { prefix: scope.prefix, settings, compile: sdk.fromJsonSchema, inputs, outputs }
  for (const service of services)
    for (const [name, plan] of plans)
      if (service.plans.includes(plan)) tools.set(name, toolOf(name, plan, service, toolbox))
  const doubts = [...tools.values()].flatMap((tool) => tool.doubts)
  if (doubts.length > 0)
    scope.log.warn(`Some hosts refuse these tools, and then often all others too:\n${doubts.join('\n')}`)
  const hasPublic = [...tools.values()].some(({ isPublic }) => isPublic)
  const protocol = sdk.createMcpHandler(serverFactory(sdk, tools, options), {
    maxRequestBodySize: settings.limits.body,
    onerror: (err) => scope.log.debug({ err }, 'An MCP request was refused'),
  })
  // Closing the protocol ends its subscriptions, which would never end by themselves, but also cuts each exchange.
  let exchanges = 0
  let isClosing = false
  const closeIfIdle = (): unknown => isClosing && exchanges === 0 && protocol.close()
  scope.addHook('preClose', async () => {
    isClosing = true
    await closeIfIdle()
  })

  return {
    // It asks for no user itself, since each tool has its own access.
    operation: ownOperation('mcp.serve', ['POST', 'GET', 'DELETE'], path, { public: true, roles: [] }, use),
    async handler(request, reply, user) {
      checkOrigin(request, settings)
      const isNoOne = settings.auth !== undefined && user === undefined
      // A client whose token has expired must be told so, and not just see fewer tools.
      if (isNoOne && (!hasPublic || request.headers.authorization !== undefined)) throw new Unauthorized()
      const { messages, isBatch } = messagesOf(request)
      // Only a 401 makes a host begin to log in.
      if (isNoOne && messages.some(({ tool }) => tools.get(tool as string)?.isPublic === false))
        throw new Unauthorized()
      if (isClosing) throw new Closing()
      const authInfo = { token: '', clientId: '', scopes: [], extra: { caller: { request, user } satisfies Caller } }
      exchanges++
      const response = await protocol.fetch(webRequestOf(request, reply), { authInfo }).finally(() => {
        exchanges--
        setImmediate(closeIfIdle)
      })
      if (response.status === 405) reply.header('allow', 'POST')
      return messages[0]?.method === 'subscriptions/listen' ? response : asAccepted(response, request, isBatch)
    },
    onError(err, request, reply) {
      const { statusCode } = reply
      if (statusCode >= 500) request.log.error({ err }, messageOf(err))
      if (statusCode === 401 && (resourceMetadata || !reply.hasHeader('www-authenticate')))
        reply.header('www-authenticate', resourceMetadata ? `Bearer resource_metadata="${resourceMetadata}"` : 'Bearer')
      const error =
        statusCode >= 500
          ? { code: sdk.INTERNAL_ERROR, message: STATUS_CODES[statusCode] }
          : { code: REFUSED, message: messageOf(err) }
      reply.type('application/json').send(JSON.stringify({ jsonrpc: '2.0', error, id: null }))
    },
  }
}
