// Reads and writes the manifest that `build` leaves beside compiled code.
import { randomUUID } from 'node:crypto'
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { messageOf, stop } from '../errors.ts'
import { MANIFEST_VERSION, type Manifest } from './manifest.ts'

export const BUILD_COMMAND = 'fastify-services build <source folder> --out <compiled folder>'
export const BUILD_MODULE_COMMAND = 'fastify-services build <source folder> --module built.ts'
export const BUNDLE_ADVICE = `A bundle can't read sources. Run \`${BUILD_MODULE_COMMAND}\`, and spread its default export in place of the option dir.`

export function checkManifest(value: unknown, origin: string): Manifest {
  const manifest = value as Partial<Manifest> | null
  if (typeof manifest?.version === 'number' && manifest.version > MANIFEST_VERSION) {
    stop(
      'FST_SVC_BAD_MANIFEST',
      `${origin} has version ${manifest.version}, and this release reads up to ${MANIFEST_VERSION}. Upgrade fastify-services, or run \`${BUILD_COMMAND}\`.`,
    )
  }
  if (
    manifest?.version !== MANIFEST_VERSION ||
    !Array.isArray(manifest.services) ||
    !manifest.types ||
    !manifest.sources
  ) {
    stop('FST_SVC_BAD_MANIFEST', `${origin} is not a manifest. Run \`${BUILD_COMMAND}\`.`)
  }
  return manifest as Manifest
}

export function readManifest(path: string): Manifest {
  let value: unknown
  try {
    value = JSON.parse(readFileSync(path, 'utf8'))
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'FST_SVC_NO_MANIFEST' : 'FST_SVC_BAD_MANIFEST'
    stop(code, `Can't read ${path}: ${messageOf(error)}. Run \`${BUILD_COMMAND}\`.`)
  }
  return checkManifest(value, path)
}

/** A process that starts meanwhile sees the old file or the new one, never half of either. */
export function writeAtomically(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true })
  const draft = `${path}.${randomUUID()}`
  try {
    writeFileSync(draft, text)
    renameSync(draft, path)
  } finally {
    rmSync(draft, { force: true })
  }
}
