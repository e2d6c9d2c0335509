// The option `telemetry`: a span for each call and each interceptor, and a histogram of their durations.

import { flag } from '../../plan/checks/values.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import type { OpenTelemetry } from './spans.ts'

const API = { module: '@opentelemetry/api' }

export const telemetry: BuiltIn = {
  name: 'telemetry',
  options: { telemetry: flag },
  importsOf: ({ options }) => (options.telemetry ? [API] : []),
  planServices(_, { options, modules, settings }) {
    if (!options.telemetry) return undefined
    return {
      async start() {
        const { traceCalls } = await import('./spans.ts')
        return { additionTo: traceCalls(modules.peerFor<OpenTelemetry>('telemetry', API), settings.errors) }
      },
    }
  },
}
