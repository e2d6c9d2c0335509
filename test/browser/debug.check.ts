import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { listen, root, serve } from '../serve.ts'
import { launch } from './browser.ts'

const SOURCE = `export class OrderService {
  getTotal(coupon: string): number {
    try {
      return JSON.parse(coupon).amount
    } catch (cause) {
      throw new Error('The coupon ' + coupon + ' is not known.', { cause }) // </pre><img src=x onerror=alert(2)>
    }
  }
}`

t.test('the page of a fault shows its line and its cause, and runs nothing that it shows', async (t) => {
  const origin = await listen(await serve(t, SOURCE, { debug: true }))
  const page = await (await launch(t)).newPage({ viewport: { width: 1000, height: 700 } })
  const troubles = []
  page.on('dialog', (dialog) => troubles.push(dialog.message()) && dialog.dismiss())
  const attack = '</h1><script>alert(1)</script>'
  await page.goto(`${origin}/order/get-total?coupon=${encodeURIComponent(attack)}`)
  t.match(await page.textContent('h1'), `The coupon ${attack} is not known.`)
  t.match(await page.textContent('h2'), 'Caused by SyntaxError')
  t.match(await page.locator('mark').allTextContents(), [/6 +throw new Error.*<img src=x/, /4 +return JSON.parse/])
  t.same([await page.locator('script, img').count(), troubles], [0, []])
  t.equal(await page.evaluate('getComputedStyle(document.body).margin'), '0px', 'its own style is allowed')
  mkdirSync(join(root, '.tap/screenshots'), { recursive: true })
  await page.screenshot({ path: join(root, '.tap/screenshots/debug.png'), fullPage: true })
  await page.close()
})
