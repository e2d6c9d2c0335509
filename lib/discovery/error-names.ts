// An error is known by the name of its class, which a bundler may have changed.
import { ServiceError } from '../api/errors/service-error.ts'
import { type Problem, stopIfAny } from '../errors.ts'
import type { Manifest } from '../manifest/manifest.ts'
import type { Modules } from './modules.ts'

export const UNEXPORTED_ERROR = 'is not exported, so a bundler can change the name that it is known by. Export it.'

/** `bundled` are the modules that a built module has brought along. */
export async function restoreErrorNames(
  { errorClasses = [] }: Manifest,
  bundled: object,
  modules: Modules,
): Promise<void> {
  const isMinified = !ServiceError.name.includes('ServiceError')
  const problems: Problem[] = []
  for (const { name, link, at } of errorClasses) {
    if (!link && isMinified) {
      const message = `${name} ${UNEXPORTED_ERROR} Or keep class names (esbuild: --keep-names).`
      problems.push({ code: 'FST_SVC_IMPORT', message, at })
    }
    if (!link || !Object.hasOwn(bundled, link.module)) continue
    await modules.load([link])
    const Class = modules.valueAt(link)
    if (typeof Class === 'function') Object.defineProperty(Class, 'name', { value: name })
  }
  stopIfAny(problems)
}
