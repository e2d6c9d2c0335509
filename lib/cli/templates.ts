import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

/** A file of the package's folder `templates`. */
export function readTemplate(name: string): string {
  const home = dirname(createRequire(import.meta.url).resolve('fastify-services/package.json'))
  return readFileSync(join(home, 'templates', name), 'utf8')
}
