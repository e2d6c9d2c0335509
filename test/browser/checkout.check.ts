import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { credentials } from '../example.ts'
import { openExample } from './browser.ts'

const { page, shoot, troubles, origin } = await openExample(t, { keepsPages: true })
const press = (name) => page.getByRole('button', { name, exact: true }).click()
const heading = (name) => page.getByRole('heading', { name }).waitFor()
const orders = async () => (await (await page.request.get('/orders')).json()).rows

await page.goto('/account/sign-up')
await page.getByLabel('Email').fill(credentials('ada').email)
await page.getByLabel('Password').fill(credentials('ada').password)
await press('Sign up')

t.test('a checkout with Back and a double click makes one order', async (t) => {
  await page.getByRole('link', { name: 'Checkout' }).click()
  await page.getByLabel('Item').fill('Anvil')
  await page.getByLabel('Quantity').fill('2')
  await page.getByLabel('Unit price').fill('9.5')
  await press('Next')

  await page.getByLabel('Customer').fill(' ')
  await press('Next')
  t.match(await page.locator('.error').textContent(), 'Customer')
  await page.getByLabel('Customer').fill('Acne')
  await press('Next')
  await heading('Confirm')

  await page.getByRole('link', { name: 'Change the delivery' }).click()
  t.equal(await page.getByLabel('Customer').inputValue(), 'Acne')
  await page.getByLabel('Due').fill('2030-01-02T03:04')
  await press('Next')
  await heading('Confirm')

  await page.evaluate(() => history.back())
  await heading('Delivery')
  await page.getByLabel('Customer').fill('Acme')
  await press('Next')
  await heading('Confirm')
  await shoot('checkout')
  const confirmPage = page.url()

  // The first answer is held back, so that the second click is surely sent.
  const sent = []
  await page.route('**/checkout/confirm', async (route) => {
    const isFirst = sent.push(route.request().postData()) === 1
    if (!isFirst) return route.continue()
    await route.fetch({ maxRedirects: 0 })
    await sleep(1000)
    await route.abort('aborted').catch(() => {})
  })
  const { x, y } = await page.getByRole('button', { name: 'Place order' }).boundingBox()
  await page.evaluate(() => void setTimeout(() => document.querySelector('.primary').click(), 400))
  await page.mouse.click(x + 5, y + 5)
  await heading('Order #1')
  t.same([sent.length, sent[0]], [2, sent[1]])
  const made = await orders()
  t.equal(made.length, 1)
  t.match(made[0], { customer: 'Acme', item: 'Anvil', quantity: 2, due: '2030-01-02T03:04:00.000Z' })

  await page.goto(confirmPage)
  await page.getByText('That was finished already').waitFor()
})

t.test('the admin page disables and enables a service, by keyboard', async (t) => {
  const status = async () => (await page.request.get('/checkout/goods')).status()
  await page.goto('/orders')
  await page.getByRole('link', { name: 'Admin' }).click()
  await heading('CheckoutService')
  const focused = () => page.evaluate(() => document.activeElement.getAttribute('aria-label'))
  for (let tabs = 0; tabs < 10 && (await focused()) !== 'Disable CheckoutService'; tabs++)
    await page.keyboard.press('Tab')
  await page.keyboard.press('Enter')
  t.equal(await status(), 200, 'it asks first')
  await page.keyboard.press('Tab')
  await page.keyboard.press('Enter')
  await page.getByRole('button', { name: 'Enable CheckoutService' }).waitFor()
  t.equal(await status(), 503)
  t.equal(
    await page.evaluate(() => getComputedStyle(document.querySelector('section')).borderRadius),
    '8px',
    'the policy lets the style in',
  )
  await page.setViewportSize({ width: 1150, height: 700 })
  await shoot('admin')

  await page.keyboard.press('Tab')
  t.equal(await focused(), 'Enable CheckoutService', 'the keyboard is where it was')
  await page.keyboard.press('Enter')
  await page.getByLabel('Disable CheckoutService').waitFor()
  t.same([await status(), page.url(), troubles], [200, `${origin}/admin/services#CheckoutService`, []])
})
