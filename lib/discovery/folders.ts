import { realpathSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { stop } from '../errors.ts'

export function toPath(place: string | URL): string {
  return resolve(place instanceof URL || place.startsWith('file:') ? fileURLToPath(place) : place)
}

export function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false
}

export function folderOf(place: string | URL): string {
  const dir = toPath(place)
  const fix = 'Give the folder of services. A bundle takes what `fastify-services build --module` writes instead.'
  if (!isFolder(dir)) stop('FST_SVC_INVALID_OPTION', `${dir} is not a folder. ${fix}`)
  return realpathSync(dir)
}
