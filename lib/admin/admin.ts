// The option `admin`: a page that lists the services, and disables and enables them.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { AdminOptions } from '../api/options.ts'
import { NotFound } from '../errors.ts'
import { accessText } from '../plan/features/access-text.ts'
import { type OwnRoute, ownOperation } from '../plan/features/own-route.ts'
import type { PlannedService } from '../plan/plan-services.ts'
import { fillUrl } from '../plan/routing/urls.ts'
import type { Switches } from '../store/switches.ts'
import { Counts } from './counts.ts'
import { POLICY, pageOf } from './page.ts'
import type { Report } from './report.ts'

type Service = PlannedService & { disabled: boolean }

const isBrowser = ({ headers }: FastifyRequest): boolean => headers.accept?.startsWith('text/html') ?? false

/** `switches` is absent where no store is shared. */
export function adminRoutes(
  services: Service[],
  { roles, path: given = '/admin/services', use }: AdminOptions,
  switches: Switches | undefined,
  prefix: string,
): OwnRoute[] {
  const path = given.replace(/\/+$/, '')
  const since = new Date().toISOString()
  const counted = services.map((service) => ({
    service,
    operations: service.plans.map((plan) => ({ operation: plan.operation, counts: new Counts(plan) })),
  }))
  const report = (): Report => ({
    since,
    shared: switches !== undefined,
    services: counted.map(({ service: { info, disabled }, operations }) => ({
      name: info.name,
      description: info.doc.description,
      disabled,
      operations: operations.map(({ operation, counts }) => {
        const { id, method, verbs, url } = operation
        return { id, method, verbs, url, access: accessText(operation, true), ...counts.read() }
      }),
    })),
  })
  /** The prefix may have parameters, so the page's own path is taken from the request. */
  const pathIn = ({ params }: FastifyRequest): string =>
    fillUrl(prefix.replace(/\/$/, '') + path, params as Record<string, unknown>) ?? path

  function list(request: FastifyRequest, reply: FastifyReply): unknown {
    reply.header('cache-control', 'no-store')
    if (!isBrowser(request)) return report()
    reply.type('text/html; charset=utf-8').header('content-security-policy', POLICY)
    return pageOf(report(), pathIn(request))
  }

  const switcher =
    (disabled: boolean): OwnRoute['handler'] =>
    async (request, reply) => {
      const { service: name } = request.params as { service: string }
      const service = services.find(({ info }) => info.name === name)
      if (!service) throw new NotFound()
      if (switches) await switches.set(name, disabled)
      else service.disabled = disabled
      request.log.warn(
        { service: name, disabled },
        `${name} was ${disabled ? 'disabled' : 'enabled'} on the admin page`,
      )
      return isBrowser(request)
        ? reply.redirect(`${pathIn(request)}#${encodeURIComponent(name)}`, 303)
        : { name, disabled }
    }

  const access = { public: false, roles: [...roles] }
  return [
    { operation: ownOperation('admin.list', ['GET'], path || '/', access, use), handler: list },
    {
      operation: ownOperation('admin.disable', ['POST'], `${path}/:service/disable`, access, use),
      handler: switcher(true),
    },
    {
      operation: ownOperation('admin.enable', ['POST'], `${path}/:service/enable`, access, use),
      handler: switcher(false),
    },
  ]
}
