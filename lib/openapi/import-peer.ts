// A file of its own in the build, since tsx rewrites each file that has an import(), which is slow for a large one.
import { codeOf, stop } from '../errors.ts'

export async function importPeer<Module>(name: string, packages: string): Promise<Module> {
  try {
    return await import(name)
  } catch (error) {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error
    return stop(
      'FST_SVC_MISSING_PACKAGE',
      `This needs a package that is not installed. Run \`npm install ${packages}\`.`,
      error,
    )
  }
}
