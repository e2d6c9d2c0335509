// Loads each feature that is in use, and joins it to the plans.
// A file of its own in the build, since tsx rewrites each file that has an import(), which is slow for a large one.
import type { FastifyInstance } from 'fastify'
import type { Started } from './discovery/instances.ts'
import type { OwnRoute } from './plan/features/own-route.ts'
import type { PlannedService } from './plan/plan-services.ts'
import type { Registration } from './plan/planner.ts'
import type { Switches } from './store/switches.ts'

/** Gives the routes that the features serve themselves. */
export async function joinFeatures(
  scope: FastifyInstance,
  services: Started<PlannedService>[],
  { options, settings, modules }: Pick<Registration, 'options' | 'settings' | 'modules'>,
): Promise<OwnRoute[]> {
  const { prefix } = scope
  const { store, admin, mcp } = options
  const plans = services.flatMap((service) => service.plans)
  const hasFlows = plans.some(({ flow }) => flow)
  const hasOnce = plans.some(({ once }) => once)
  let switches: Switches | undefined
  if (store || hasFlows || hasOnce) {
    const records = new (await import('./store/records.ts')).Records(store, settings.limits, scope)
    if (store) switches = new (await import('./store/switches.ts')).Switches(services, records, scope)
    // In this order, so that `once` is outside a step, and stores its answer with the new token.
    if (hasFlows) (await import('./flows/flows.ts')).joinFlows(plans, records, settings, prefix)
    if (hasOnce) (await import('./once/once.ts')).joinOnce(plans, records, settings, prefix)
  }
  const routes = admin ? (await import('./admin/admin.ts')).adminRoutes(services, admin, switches, prefix) : []
  if (!mcp) return routes
  const { mcpRoute } = await import('./mcp/endpoint.ts')
  return [...routes, mcpRoute(scope, services, mcp === true ? {} : mcp, { settings, modules })]
}
