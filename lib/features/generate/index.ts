// The option `generate`: the client and the OpenAPI document are written at each start from sources.

import { toPath } from '../../discovery/folders.ts'
import { importModule } from '../../discovery/on-demand.ts'
import { messageOf, stop } from '../../errors.ts'
import { readText } from '../../manifest/sources.ts'
import { writeAtomically } from '../../manifest/store.ts'
import { objectOf, path } from '../../plan/checks/values.ts'
import type { Generators } from '../../plan/planner.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'

/** A watching runner restarts for any write, also of the same text. A checkout may have changed the line endings. */
function writeIfChanged(name: string, file: string, text: string): boolean {
  if (readText(file).replaceAll('\r\n', '\n') === text) return false
  try {
    writeAtomically(file, text)
  } catch (error) {
    stop('FST_SVC_INVALID_OPTION', `generate.${name} can't be written: ${messageOf(error)}`, error)
  }
  return true
}

export const generate: BuiltIn = {
  name: 'generate',
  options: { generate: objectOf({ client: path, openapi: path }) },
  planServices(services, planner) {
    const wanted = planner.options.generate
    if (!wanted || planner.isBuilt) return undefined
    return {
      async start(scope) {
        // By a name that no bundler follows, like the compiler.
        const { generators } = await importModule<{ generators: Generators }>('#generators')
        for (const name of ['client', 'openapi'] as const) {
          const file = wanted[name] === undefined ? undefined : toPath(wanted[name])
          if (file && writeIfChanged(name, file, await generators[name](services, planner)))
            scope.log.info(`Wrote ${file}`)
        }
        return {}
      },
    }
  },
}
