import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Verb } from '../../api/operation.ts'
import type { AdminOptions } from '../../api/options.ts'
import { accessText } from '../../conventions/access.ts'
import { NotFound } from '../../errors.ts'
import type { Plan, PlannedService } from '../../plan/plan.ts'
import { fillUrl } from '../../plan/routing/urls.ts'
import type { StartedFeature } from '../../plan/seam/built-in.ts'
import { type OwnRoute, ownOperation } from '../../plan/seam/own-route.ts'
import { memoize } from '../../schema/model/memoize.ts'
import type { Switches } from '../store/switches.ts'
import { Counts } from './counts.ts'
import { POLICY, pageOf, type Report } from './page.ts'

type Service = PlannedService & { disabled: boolean }

const isBrowser = ({ headers }: FastifyRequest): boolean => headers.accept?.startsWith('text/html') ?? false

/** `switches` is absent where no store is shared. */
export function startAdmin(
  services: Service[],
  { roles, path: given = '/admin/services', use }: AdminOptions,
  switches: Switches | undefined,
  prefix: string,
): StartedFeature {
  const path = given.replace(/\/+$/, '')
  const since = new Date().toISOString()
  const countsOf = memoize((_: Plan) => new Counts())
  const report = (): Report => ({
    since,
    shared: switches !== undefined,
    services: services.map(({ info, disabled, plans }) => ({
      name: info.name,
      description: info.doc.description,
      disabled,
      operations: plans.map((plan) => {
        const { id, method, verbs, url } = plan.operation
        return { id, method, verbs, url, access: accessText(plan.operation, true), ...countsOf(plan).read() }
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

  const route = (name: string, verb: Verb, url: string, handler: OwnRoute['handler']): OwnRoute => ({
    operation: ownOperation(`admin.${name}`, [verb], url, { public: false, roles: [...roles] }, use),
    handler,
  })
  const routes = [
    route('list', 'GET', path || '/', list),
    route('disable', 'POST', `${path}/:service/disable`, switcher(true)),
    route('enable', 'POST', `${path}/:service/enable`, switcher(false)),
  ]
  return { routes, additionTo: (plan) => ({ hooks: countsOf(plan).hooks }) }
}
