// The option `debug`: the answer to a server's fault says what went wrong, and where.

import { flag } from '../../plan/checks/values.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'

export const debug: BuiltIn = {
  name: 'debug',
  options: { debug: flag },
  planServices(_, { options, isBuilt, isCommand, findings }) {
    if (!options.debug || isCommand) return undefined
    const sign =
      process.env.NODE_ENV === 'production' ? 'NODE_ENV is production' : isBuilt && 'a built manifest is served'
    if (sign) {
      const message = `The option debug shows your sources to every caller, and ${sign}. Turn it on in development alone.`
      findings.report({ code: 'FST_SVC_INVALID_OPTION', message })
    }
    return {
      async start() {
        const { explain } = await import('./explain.ts')
        return { additionTo: () => ({ explain }) }
      },
    }
  },
}
