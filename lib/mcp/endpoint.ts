// The option `mcp`: Streamable HTTP without sessions. The protocol is the SDK's.
import { STATUS_CODES } from 'node:http'
import type { McpRequestContext, Server } from '@modelcontextprotocol/server'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { McpOptions } from '../api/options.ts'
import { messageOf, stop, Unauthorized, UntrustedOrigin } from '../errors.ts'
import { type OwnRoute, ownOperation } from '../plan/features/own-route.ts'
import { MCP_SDK } from '../plan/features/tools.ts'
import type { PlannedService } from '../plan/plan-services.ts'
import type { Registration } from '../plan/planner.ts'
import type { Settings } from '../plan/settings.ts'
import { Cancellations } from './cancellations.ts'
import { type Caller, OperationTool } from './tool.ts'

type Sdk = typeof import('@modelcontextprotocol/server')

/** What the SDK itself gives to a request that it refuses before reading. */
const REFUSED = -32000
const LOOPBACK = /^https?:\/\/((?:localhost|127\.0\.0\.1|\[::1\])(?::\d+)?)$/

function sdkOf(modules: Registration['modules']): Sdk {
  try {
    return modules.exportsOf(MCP_SDK) as Sdk
  } catch (cause) {
    const message = `The option mcp needs a package that can't be imported. Run \`npm install ${MCP_SDK.module}\`.`
    return stop('FST_SVC_MISSING_PACKAGE', message, cause)
  }
}

/** An origin that equals the host proves nothing: after DNS rebinding, both are the attacker's name. */
function checkOrigin({ headers: { origin }, host }: FastifyRequest, { trustedOrigins }: Settings): void {
  if (origin !== undefined && !trustedOrigins.includes(origin) && LOOPBACK.exec(origin)?.[1] !== host)
    throw new UntrustedOrigin()
}

function webRequestOf(request: FastifyRequest, reply: FastifyReply): Request {
  const controller = new AbortController()
  reply.raw.once('close', () => controller.abort())
  if (request.socket.destroyed) controller.abort()
  const headers = Object.entries(request.headers).flatMap(([name, values = []]) =>
    name.startsWith(':') ? [] : [values].flat().map((value): [string, string] => [name, value]),
  )
  const body = request.method === 'POST' && Buffer.isBuffer(request.body) ? request.body : null
  return new Request('http://localhost/', { method: request.method, headers, body, signal: controller.signal })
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
      for (const tool of tools.values()) if (await tool.isListedFor(caller)) listed.push(tool.definition)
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
  services: (PlannedService & { disabled: boolean })[],
  options: McpOptions,
  { settings, modules }: Pick<Registration, 'settings' | 'modules'>,
): OwnRoute {
  const sdk = sdkOf(modules)
  const { path = '/mcp', resourceMetadata, use } = options
  const tools = new Map<string, OperationTool>()
  for (const service of services)
    for (const plan of service.plans)
      if (plan.tool) tools.set(plan.tool, new OperationTool(plan, service, scope.prefix, settings, sdk.fromJsonSchema))
  const hasPublic = services.some(({ plans }) => plans.some(({ tool, operation }) => tool && operation.public))
  const protocol = sdk.createMcpHandler(serverFactory(sdk, tools, options), {
    maxRequestBodySize: settings.limits.body,
    onerror: (err) => scope.log.debug({ err }, 'An MCP request was refused'),
  })
  scope.addHook('preClose', () => protocol.close())

  return {
    // It asks for no user itself, since each tool has its own access.
    operation: ownOperation('mcp.serve', ['POST', 'GET', 'DELETE'], path, { public: true, roles: [] }, use),
    async handler(request, reply, user) {
      checkOrigin(request, settings)
      // A client whose token has expired must be told so, and not just see fewer tools.
      const needsUser = !hasPublic || request.headers.authorization !== undefined
      if (settings.auth && user === undefined && needsUser) throw new Unauthorized()
      const authInfo = { token: '', clientId: '', scopes: [], extra: { caller: { request, user } satisfies Caller } }
      const response = await protocol.fetch(webRequestOf(request, reply), { authInfo })
      if (response.status === 405) reply.header('allow', 'POST')
      return response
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
