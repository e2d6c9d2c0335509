// `check --watch`. The checks run in a second process, which is replaced when a module that it has imported changes,
// since Node imports a module only once. After any other edit it goes on, with its code warm.

import { fork } from 'node:child_process'
import { once } from 'node:events'
import { type FSWatcher, readdirSync, watch as watchFolder } from 'node:fs'
import { Session } from 'node:inspector'
import { dirname, join, resolve, sep } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { isFolder } from '../../discovery/folders.ts'
import { stamp } from '../../manifest/cache.ts'

export interface Outcome {
  errors: string[]
  warnings: string[]
  /** Those that were read, relative to the folder of services. Unknown if the reading failed. */
  files?: string[] | undefined
  hasImported: boolean
  hasFailedToImport: boolean
}

const REPLACE_ME = 75
/** An editor may save in several steps. */
const SETTLING_TIME = 25
const ROLE = 'FASTIFY_SERVICES_WATCH'
const MAY_MATTER = /\.(?:[cm]?[jt]sx?|json)$|^[^.]+$/

/** In the words of tsc, by which an editor knows when a round begins and ends. */
const announce = (text: string): boolean => process.stdout.write(`${new Date().toTimeString().slice(0, 8)} - ${text}\n`)

/** The user's files that this process has run. */
function importedFiles(): string[] {
  const urls: string[] = []
  const session = new Session()
  session.connect()
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url))
  session.post('Debugger.enable')
  session.disconnect()
  const paths = urls.flatMap((url) => (url.startsWith('file:///') ? fileURLToPath(url) : []))
  return paths.filter((path) => !path.includes(`${sep}node_modules${sep}`))
}

function foldersIn(dir: string): string[] {
  const entries = isFolder(dir) ? readdirSync(dir, { withFileTypes: true }) : []
  const inner = entries.filter((entry) => entry.isDirectory() && !/^\.|^node_modules$/.test(entry.name))
  return [dir, ...inner.flatMap(({ name }) => foldersIn(join(dir, name)))]
}

/** Folders are watched and not files, since an editor may save by replacing one. */
class Changes {
  readonly #watchers = new Map<string, FSWatcher>()
  #hasChanged = false
  #notify: (() => void) | undefined

  watch(folders: string[]): void {
    for (const folder of new Set(folders)) {
      if (!isFolder(folder)) continue
      const watcher = watchFolder(folder, (_, name) => {
        this.#hasChanged ||= name === null || MAY_MATTER.test(name)
        if (this.#hasChanged) this.#notify?.()
      })
      // Replaced, since a folder that was removed and made again is another one. No change falls between the two.
      this.#watchers.get(folder)?.close()
      this.#watchers.set(
        folder,
        watcher.on('error', () => watcher.close()),
      )
    }
  }

  async next(): Promise<void> {
    if (!this.#hasChanged)
      await new Promise<void>((changed) => {
        this.#notify = changed
      })
    await sleep(SETTLING_TIME)
    this.#hasChanged = false
  }
}

async function checkOnEachChange(
  dir: string,
  options: string | undefined,
  check: () => Promise<Outcome>,
): Promise<void> {
  const changes = new Changes()
  const imported = new Map<string, string>()
  let read = options === undefined ? [] : [resolve(options)]
  for (;;) {
    changes.watch(foldersIn(dir))
    const { errors, warnings, files, hasImported, hasFailedToImport } = await check()
    if (files) read = [...new Set([...read, ...files.map((file) => resolve(dir, file))])]
    for (const file of hasImported ? importedFiles() : []) if (!imported.has(file)) imported.set(file, stamp(file))
    changes.watch([...read, ...imported.keys()].map((file) => dirname(file)))
    process.stdout.write([...errors, ...warnings, ''].join('\n'))
    announce(`Found ${errors.length} error${errors.length === 1 ? '' : 's'}. Watching for file changes.`)
    await changes.next()
    announce('File change detected. Starting incremental compilation...')
    // Node also remembers an import that has failed.
    if (hasFailedToImport || [...imported].some(([file, was]) => stamp(file) !== was)) return
  }
}

export async function watch(
  dir: string,
  options: string | undefined,
  check: () => Promise<Outcome>,
): Promise<{ text: string; code: number }> {
  if (process.env[ROLE] === 'checker') {
    process.once('disconnect', () => process.exit())
    await checkOnEachChange(dir, options, check)
    return { text: '', code: REPLACE_ME }
  }
  announce('Starting compilation in watch mode...')
  for (;;) {
    const [script = '', ...args] = process.argv.slice(1)
    const [code] = await once(fork(script, args, { env: { ...process.env, [ROLE]: 'checker' } }), 'exit')
    if (code !== REPLACE_ME) return { text: '', code: code ?? 2 }
  }
}
