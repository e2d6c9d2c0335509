// A file of its own in the build, since tsx rewrites each file that has an import(), which is slow for a large one.
import { codeOf } from '../errors.ts'

/** Undefined if the package is not installed. No bundler follows this import. */
export async function importPeer<Module>(name: string): Promise<Module | undefined> {
  try {
    return await import(/* @vite-ignore */ /* webpackIgnore: true */ name)
  } catch (error) {
    if (codeOf(error) === 'ERR_MODULE_NOT_FOUND') return undefined
    throw error
  }
}
