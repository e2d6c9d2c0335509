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
  const context = await browser.newContext({ baseURL: server.origin, viewport: { width: 1000, height: 700 } })
  const page = await context.newPage()
  const troubles = []
  page.on('pageerror', (error) => troubles.push(error.message))
  page.on(
    'request',
    (request) =>
      request.url().startsWith('http') && !request.url().startsWith(server.origin) && troubles.push(request.url()),
  )
  page.on('dialog', (dialog) => dialog.accept())
  mkdirSync(join(root, '.tap/screenshots'), { recursive: true })
  /** Wide, and at a phone's width, where nothing of our own pages may stick out. */
  async function shoot(name, { isOurs = true } = {}) {
    const wide = page.viewportSize()
    const take = (file) => page.screenshot({ path: join(root, `.tap/screenshots/${file}.png`), fullPage: true })
    await take(name)
    if (!isOurs) return
    await page.setViewportSize({ width: 360, height: 640 })
    await take(`${name}-narrow`)
    const sticksOut = (part) => part.scrollWidth > part.clientWidth
    if (
      (
        await page
          .locator('html, .card, .scroll')
          .evaluateAll((parts) => parts.map(({ scrollWidth, clientWidth }) => ({ scrollWidth, clientWidth })))
      ).some(sticksOut)
    )
      troubles.push(`${name} is too wide for a phone`)
    await page.setViewportSize(wide)
  }
  return { page, shoot, troubles, origin: server.origin }
}
