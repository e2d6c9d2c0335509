// Watch modes restart on a change to a file that was imported. A file that holds only types never is.
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { importModule } from './on-demand.ts'

/** `node --watch` says so in the environment. `tsx watch` starts its process just as `tsx` does. */
function mayBeWatched(): boolean {
  const isTsxCommand = process.execArgv.some((flag) => /tsx[\\/]dist[\\/]preflight/.test(flag))
  return isTsxCommand || process.env.WATCH_REPORT_DEPENDENCIES !== undefined
}

/**
 * An import that the runner sees, and that fails before any of the file runs: it is no JSON, and has no such export.
 * Node keeps a module apart for each `type`, so the failure does not touch a real import of the file.
 */
function failingImportOf(url: string): string {
  const code = `import { 'not exported' as _ } from ${JSON.stringify(url)} with { type: 'json' }`
  return `data:text/javascript,${encodeURIComponent(code)}`
}

/** Shows a watching runner those of the files that are the user's. They are relative to `dir`. */
export async function showToWatcher(dir: string, files: () => string[]): Promise<void> {
  if (!mayBeWatched()) return
  const urls = files()
    .filter((file) => !file.includes('node_modules/'))
    .map((file) => pathToFileURL(resolve(dir, file)).href)
  await Promise.allSettled(urls.map((url) => importModule(failingImportOf(url))))
}
