import { mkdirSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { UNEXPORTED_ERROR } from '../discovery/error-names.ts'
import { MANIFEST_FILE, type Manifest } from '../manifest/manifest.ts'
import { posixRelative } from '../manifest/sources.ts'
import { readerOf } from '../schema/read/read.ts'
import { serializerOf } from '../schema/write/serialize.ts'
import { builtModuleOf, checkModuleName } from './built-module.ts'
import { type Command, deliver, OUT, UsageError } from './command.ts'
import { loadProject } from './project.ts'

const BUNDLING = `To bundle: esbuild <server> --bundle --platform=node --outfile=<file>
As ESM, add: --format=esm --banner:js="const require = (await import('node:module')).createRequire(import.meta.url);"
`

function writeManifest(manifest: Manifest, dir: string, out: string): string {
  mkdirSync(out, { recursive: true })
  const sources = { ...manifest.sources, dir: posixRelative(realpathSync(out), realpathSync(dir)) || '.' }
  return deliver(`${JSON.stringify({ ...manifest, sources })}\n`, join(out, MANIFEST_FILE)).text
}

export const build: Command = {
  summary:
    'Writes the manifest beside the compiled services, or a module to bundle. Production then needs no compiler.',
  usage: '[--out <compiled folder>] [--module <file>] ',
  flags: { ...OUT, module: { type: 'string' } },
  async run(args) {
    const { dir, out, module } = args
    if (out === undefined && module === undefined)
      throw new UsageError('build needs --out, the folder of the compiled services, or --module, a file to bundle.')
    if (module !== undefined) checkModuleName(module)
    const project = await loadProject(args, 'build')
    const { manifest, plans } = project
    for (const { input, output } of plans) {
      for (const { field } of input.bindings) readerOf(field.model)
      for (const model of [output.value, output.item]) if (model) serializerOf(model)
    }
    for (const { name, link, at } of module === undefined ? [] : (manifest.errorClasses ?? []))
      if (!link) process.stderr.write(`Warning: ${at}: ${name} ${UNEXPORTED_ERROR}\n`)
    const written = [
      out !== undefined && writeManifest(manifest, dir, out),
      module !== undefined && deliver(builtModuleOf(project, dir, module), module).text + BUNDLING,
    ]
    return { text: written.filter(Boolean).join('') }
  },
}
