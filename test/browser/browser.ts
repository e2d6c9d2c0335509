import { existsSync, mkdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'
import { startExample } from '../example.ts'
import { project, root } from '../serve.ts'

const installed = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find((path) => existsSync(path))

/** `keepsPages` leaves the back/forward cache on, as it is in a user's browser. */
export async function launch(t, { keepsPages = false } = {}) {
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server']
  const ignoreDefaultArgs = keepsPages ? ['--disable-back-forward-cache'] : []
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? installed, args, ignoreDefaultArgs })
  t.teardown(() => browser.close())
  return browser
}

/** The example app on a new database, and a page that can reach nothing else. */
export async function openExample(t, options = {}) {
  const server = await startExample({ DATA_DIR: project(t, {}) })
  t.teardown(() => server.stop())
  const browser = await launch(t, options)
  const page = await browser.newPage({ baseURL: server.origin, viewport: { width: 1000, height: 700 } })
  const troubles = []
  page.on('pageerror', (error) => troubles.push(error.message))
  page.on(
    'request',
    (request) =>
      request.url().startsWith('http') && !request.url().startsWith(server.origin) && troubles.push(request.url()),
  )
  page.on('dialog', (dialog) => dialog.accept())
  mkdirSync(join(root, '.tap/screenshots'), { recursive: true })
  const shoot = (name) => page.screenshot({ path: join(root, `.tap/screenshots/${name}.png`), fullPage: true })
  return { page, shoot, troubles, origin: server.origin }
}
