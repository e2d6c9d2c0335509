// What people do to pages: Back, old tabs, two tabs and double clicks.
import t from 'tap'
import { credentials, ORDER } from '../example.ts'
import { openExample } from './browser.ts'

const { page, shoot, troubles, origin } = await openExample(t, { keepsPages: true })
const press = (name, tab = page) => tab.getByRole('button', { name, exact: true }).click()
const follow = (name) => page.getByRole('link', { name, exact: true }).click()
const heading = (name, tab = page) => tab.getByRole('heading', { name, exact: true }).waitFor()
const json = async (url) => (await page.request.get(url)).json()
const notice = (tab = page) => tab.locator('.notice').innerText()
const back = () => page.evaluate(() => history.back())

async function fill(values, tab = page) {
  for (const [name, value] of Object.entries(values)) await tab.locator(`#${name}`).fill(String(value))
}

async function secondTab() {
  const tab = await page.context().newPage()
  await tab.goto(page.url())
  return tab
}

/** The first request reaches the server and its answer never reaches the browser, as in a double click. */
async function doubleClick(button) {
  let count = 0
  const hold = async (route) => {
    if (route.request().method() !== 'POST' || ++count > 1) return route.continue()
    // Sent apart from the browser, so that its cookies stay out of it.
    const { cookie = '' } = await route.request().allHeaders()
    await fetch(route.request().url(), {
      method: 'POST',
      body: await form(),
      headers: { accept: 'text/html', cookie },
      redirect: 'manual',
    })
    await route.continue()
  }
  const entries = await button.evaluate(async (element) =>
    Promise.all(
      [...new FormData(element.form, element)].map(async ([name, value]) =>
        typeof value === 'string' ? [name, value] : [name, await value.text(), value.name, value.type],
      ),
    ),
  )
  async function form() {
    if (entries.every(([, , file]) => file === undefined)) return new URLSearchParams(entries)
    const data = new FormData()
    for (const [name, text, file, type] of entries) data.append(name, file ? new File([text], file, { type }) : text)
    return data
  }
  await page.route('**/*', hold)
  await Promise.all([page.waitForEvent('load'), button.click()])
  await page.unroute('**/*', hold)
}

t.test('a double click on sign-up makes one account, and logs it in', async (t) => {
  await page.goto('/account/sign-up')
  await fill(credentials('ada'))
  await doubleClick(page.getByRole('button', { name: 'Sign up' }))
  await heading('Orders')
  t.equal((await json('/account/list')).length, 1)
})

t.test('a new order, Back, and other values make a second order, at once or after a message', async (t) => {
  await follow('New order')
  await fill(ORDER)
  await press('Place order')
  await heading('Order #1')
  await back()
  await heading('New order')
  await fill({ ...ORDER, customer: 'beta' })
  await press('Place order')
  // Chromium may have kept the page, and so its key.
  await page.locator('.notice, dl').waitFor()
  if (await page.locator('.notice').isVisible()) {
    t.match(await notice(), 'sent already, with other values')
    await press('Place order')
  }
  await heading('Order #2')
  t.match(await page.innerText('dl'), 'beta')

  const place = (customer) => page.request.post('/orders', { data: { ...ORDER, customer, submitKey: 'string' } })
  t.equal((await place('Zeta')).status(), 201)
  t.match(await (await place('Other')).text(), 'Send a new key')
})

t.test(
  'a checkout goes on after Back, and an old tab, a skipped step or an ended one lead to what is due',
  async (t) => {
    const goods = { item: 'Rope', quantity: 1, unitPrice: 2 }
    await page.goto('/checkout/confirm')
    await heading('Goods')
    t.equal(await notice(), 'This step comes first.')

    await page.goto('/orders')
    await follow('Checkout')
    await fill(goods)
    await shoot('goods')
    await press('Next')
    await heading('Delivery')
    const delivery = page.url()
    await back()
    await heading('Goods')
    await fill({ quantity: 3 })
    await press('Next')
    await heading('Delivery')
    t.equal(page.url(), delivery, 'it is the same flow')

    await page.goto(delivery.replace('delivery', 'confirm'))
    await heading('Delivery')
    t.equal(await notice(), 'This step comes first.')
    await shoot('skipped-step')
    const old = await secondTab()
    await fill({ customer: 'Émile' })
    await press('Next')
    await heading('Confirm')
    await fill({ customer: 'Late' }, old)
    await press('Next', old)
    await heading('Confirm', old)
    t.match([await notice(old), await old.innerText('dl')], ['out of date', 'Émile'])

    await press('Place order', old)
    await heading('Order #4', old)
    await old.close()
    await press('Place order')
    await heading('Goods')
    t.match(await notice(), 'finished already')
    t.match(await json('/orders'), { total: 4, rows: [{ customer: 'Émile', quantity: 3 }] })
    await fill(goods)
    await press('Next')
    await heading('Delivery')
  },
)

t.test('the later of two edits is told, and keeps what was typed', async (t) => {
  await page.goto('/orders/1/edit')
  const other = await secondTab()
  await fill({ item: 'First' }, other)
  await press('Save', other)
  await heading('Order #1', other)
  await other.close()
  await fill({ item: 'Second', customer: ' ' })
  await press('Save')
  await page.locator('#customer-error').waitFor()
  t.equal(await page.evaluate(() => document.activeElement.id), 'customer', 'the keyboard is at the fault')
  await fill({ customer: 'Acme' })
  await page.keyboard.press('Enter')
  t.match(await notice(), 'changed while you were editing')
  t.same([await page.inputValue('#item'), (await json('/orders/1')).item], ['Second', 'First'])
  await shoot('conflict')
  await press('Save')
  await heading('Order #1')
  t.equal((await json('/orders/1')).item, 'Second')
})

t.test('sorting ignores case and accents, and a search and a sort keep one another', async (t) => {
  const customers = async (url) => {
    await page.waitForURL(url)
    return page.locator('td:nth-child(2)').allInnerTexts()
  }
  await page.goto('/orders')
  await follow('Customer')
  t.same(await customers(/sort=customer/), ['Acme', 'beta', 'Émile', 'Zeta'])
  await page.getByLabel('Customer').fill('eta ')
  await press('Search')
  t.same(await customers(/eta/), ['beta', 'Zeta'])
  await follow('Customer')
  t.same(await customers(/sort=-customer/), ['Zeta', 'beta'])
  const exported = await page.request.get(await page.getByRole('link', { name: 'Export CSV' }).getAttribute('href'))
  t.same((await exported.text()).match(/(?<=^\d+,)\w+/gm), ['Zeta', 'beta'])
})

t.test(
  'a double click uploads one file and removes it without an error, and a large one gets plain words',
  async (t) => {
    const file = (size) => ({ name: 'a.txt', mimeType: 'text/plain', buffer: Buffer.alloc(size, 'x') })
    await page.goto('/orders/1/attachments')
    await page.setInputFiles('#files', file(6 * 2 ** 20))
    await press('Upload')
    t.equal(await page.innerText('.error'), 'A file is too large. Each can be at most 5 MB.')
    await page.setInputFiles('#files', file(3))
    await doubleClick(page.getByRole('button', { name: 'Upload' }))
    t.equal((await json('/orders/1/attachments')).length, 1)
    await doubleClick(page.getByRole('button', { name: 'Remove a.txt' }))
    t.match(await page.innerText('main'), 'no files yet')
  },
)

t.test('an unknown address gets a page, and the admin page has a way back', async (t) => {
  for (const url of ['/nowhere', '/account/log-out']) {
    await page.goto(url)
    t.equal(await page.innerText('h1'), 'Nothing here', url)
  }
  await page.goto('/teams')
  await shoot('teams')
  await follow('Admin')
  await page.getByLabel('Disable AccountService').click()
  await shoot('admin-asking')
  await page.getByRole('link', { name: 'Back to the application' }).click()
  await heading('Orders')
})

t.test("a second user sees nothing of the first, and as a guest has no buttons for another's order", async (t) => {
  const enter = (how, name) =>
    fetch(`${origin}/account/${how}`, { method: 'POST', body: new URLSearchParams(credentials(name)) })
  await enter('sign-up', 'bob')
  const { token } = await (await enter('log-in', 'ada')).json()
  await press('Log out')
  await fill(credentials('bob'))
  await press('Log in')
  await page.getByText('There are no orders yet.').waitFor()
  t.equal((await page.goto('/orders/1/attachments')).status(), 404)
  const body = new URLSearchParams({ email: 'bob@example.com' })
  await fetch(`${origin}/teams/1/members`, { method: 'POST', body, headers: { authorization: `Bearer ${token}` } })
  for (const url of ['/orders/1', '/orders/1/attachments']) {
    t.equal((await page.goto(url)).status(), 200)
    t.notMatch(await page.innerText('body'), /Edit|Delete|Upload|Admin/)
  }
  await page.goto('/orders/1/edit')
  t.match(await page.innerText('main'), 'Only ada@example.com can change this order.')
  t.same(troubles, [])
})
