import { readFileSync } from 'node:fs'
import t from 'tap'
import { credentials } from '../example.ts'
import { openExample } from './browser.ts'

const { page, shoot, troubles, origin } = await openExample(t)
const click = (name) =>
  page
    .getByRole('button', { name, exact: true })
    .or(page.getByRole('link', { name, exact: true }))
    .click()
const heading = (name) => page.getByRole('heading', { name, exact: true }).waitFor()
const textOf = (selector) => page.locator(selector).first().innerText()
const attachment = (name, text) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(text) })

async function fill(values) {
  for (const [name, value] of Object.entries(values)) await page.locator(`#${name}`).fill(value)
}

async function download(name) {
  const [file] = await Promise.all([page.waitForEvent('download'), click(name)])
  return [file.suggestedFilename(), readFileSync(await file.path(), 'utf8')]
}

t.test('sign up, log out, and log in after a wrong password', async (t) => {
  await page.goto('/')
  await shoot('welcome')
  await click('Sign up')
  await fill(credentials('ada'))
  await shoot('sign-up')
  await click('Sign up')
  await heading('Orders')
  await shoot('no-orders')
  await click('Log out')
  await fill({ ...credentials('ada'), password: 'wrong horse' })
  await click('Log in')
  t.equal(await textOf('#password-error'), 'The address or the password is wrong.')
  t.same([await page.inputValue('#email'), await page.inputValue('#password')], ['ada@example.com', ''])
  await shoot('log-in')
  await fill(credentials('ada'))
  await click('Log in')
  await heading('Orders')
})

t.test('a bad form shows its messages beside the fields, and can be corrected', async (t) => {
  await click('New order')
  await fill({ customer: '  ', item: '</script><b>Anvil', quantity: '0', unitPrice: '9.505', due: '2026-03-04T10:30' })
  t.same(
    await page.locator('input:invalid').evaluateAll((inputs) => inputs.map(({ name }) => name)),
    ['quantity', 'unitPrice'],
    'the browser checks first',
  )
  await page.locator('main form').evaluate((form) => form.setAttribute('novalidate', ''))
  const [refused] = await Promise.all([page.waitForResponse('**/orders'), click('Place order')])
  t.equal(refused.status(), 400)
  t.same(
    [await textOf('#quantity-error'), await textOf('#unitPrice-error')],
    ['Quantity must be at least 1.', 'Unit price must be a multiple of 0.01.'],
  )
  t.ok(await page.locator('#customer-error').isVisible())
  t.equal(await page.inputValue('#item'), '</script><b>Anvil')
  await shoot('new')
  await fill({ customer: 'Acme', quantity: '2', unitPrice: '9.5' })
  await click('Place order')
  await heading('Order #1')
  t.match(await textOf('dl'), /<\/script><b>Anvil.*19\.00.*2026-03-04 10:30 UTC/s)
  await shoot('show')
})

t.test('upload and download', async (t) => {
  await click('Attachments')
  await page.setInputFiles('#files', attachment('big.txt', 'x'.repeat(6 * 2 ** 20)))
  await click('Upload')
  t.match(await textOf('.error'), /at most/)
  await page.setInputFiles('#files', [attachment('报告 final.txt', 'report'), attachment('other.txt', 'other')])
  await click('Upload')
  t.same(await download('报告 final.txt'), ['报告 final.txt', 'report'])
  await shoot('attachments')
  await page.getByRole('button', { name: 'Remove' }).last().click()
  await page.getByText('other.txt').waitFor({ state: 'detached' })
  await click('Back to the order')
})

t.test('edit', async (t) => {
  await click('Edit')
  t.equal(await page.inputValue('#due'), '2026-03-04T10:30')
  await fill({ item: 'Anvil', due: '' })
  await page.selectOption('#status', 'shipped')
  await shoot('edit')
  await click('Save')
  await heading('Order #1')
  t.match(await textOf('dl'), /Shipped.*No date/s)
})

t.test('CSV import and export', async (t) => {
  await click('All orders')
  await page.setInputFiles(
    '#csv',
    attachment('a.csv', 'Customer;Item;Quantity;Unit Price\nGlobex;Rope;3;4\nInitech;Stapler;many;12'),
  )
  await page.getByText('Nothing was imported').waitFor()
  t.match(await textOf('#refusal'), 'Row 2: quantity must be a whole number')
  await page.setInputFiles(
    '#csv',
    attachment('a.csv', 'Customer;Item;Quantity;Unit Price\nGlobex;Rope;3;4\nInitech;Stapler;40;12'),
  )
  await page.getByText('3 shown').waitFor()
  await shoot('index')
  await click('Order')
  await page.waitForURL('**sort=id')
  t.match(await download('Export CSV'), [
    'orders.csv',
    /^\ufeffid,customer,.*\r\n1,Acme,Anvil,2,9.5,shipped.*\r\n2,Globex/,
  ])
})

t.test('search, and the next page', async (t) => {
  await page.goto('/orders/search?limit=2')
  await click('Next')
  await page.getByText('1 shown').waitFor()
  t.match(await textOf('table'), 'Acme')
  await page.getByLabel('Customer').fill('GLOB')
  await click('Search')
  await page.getByRole('cell', { name: 'Globex' }).waitFor()
  t.match((await download('Export CSV'))[1], /^[^\n]*\n2,Globex[^\n]*\n$/)
})

t.test('teams', async (t) => {
  await fetch(`${origin}/account/sign-up`, { method: 'POST', body: new URLSearchParams(credentials('bob')) })
  await click('Teams')
  await click('Team of ada@example.com')
  await fill({ email: 'nobody@example.com' })
  await click('Add')
  t.equal(await textOf('#email-error'), 'No account has this address.')
  await fill({ email: 'bob@example.com' })
  await click('Add')
  await page.getByText('bob@example.com').waitFor()
  await shoot('members')
  await click('Remove bob@example.com')
  await page.getByText('bob@example.com').waitFor({ state: 'detached' })
  await click('Order desk')
})

t.test('delete', async (t) => {
  await click('#1')
  await click('Delete')
  await page.getByText('2 shown').waitFor()
  t.equal((await page.goto('/orders/1')).status(), 404)
  await shoot('not-found')
  t.same(troubles, [])
})
