import { mkdirSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { MANIFEST_FILE } from '../manifest/manifest.ts'
import { posixRelative } from '../manifest/sources.ts'
import { readerOf } from '../schema/read/read.ts'
import { serializerOf } from '../schema/write/serialize.ts'
import { type Command, deliver, OUT, UsageError } from './command.ts'
import { loadProject } from './project.ts'

export const build: Command = {
  summary: 'Writes the manifest beside the compiled services, so that production never loads the compiler.',
  usage: '--out <compiled folder> ',
  flags: OUT,
  async run(args) {
    if (args.out === undefined) throw new UsageError('build needs --out, the folder of the compiled services.')
    const { manifest, plans } = await loadProject(args, 'build')
    for (const { input, output } of plans) {
      for (const { field } of input.bindings) readerOf(field.model)
      for (const model of [output.value, output.item]) if (model) serializerOf(model)
    }
    mkdirSync(args.out, { recursive: true })
    const sources = { ...manifest.sources, dir: posixRelative(realpathSync(args.out), realpathSync(args.dir)) || '.' }
    return deliver(`${JSON.stringify({ ...manifest, sources })}\n`, join(args.out, MANIFEST_FILE))
  },
}
