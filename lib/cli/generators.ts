// The entry `#generators`, by which a server reaches what two commands print.

import type { Generators } from '../plan/planner.ts'
import { clientTextOf } from './client/client.ts'
import { documentText } from './openapi.ts'

export const generators: Generators = {
  client: async (services, { settings }) => clientTextOf(services, settings),
  async openapi(services, { options, settings, prefix }) {
    const { documentOf } = await import('../openapi/document.ts')
    const plans = services.flatMap((service) => service.plans)
    return documentText(await documentOf(plans, { ...options, prefix }, settings))
  },
}
