import t from 'tap'
import { credentials, ORDER } from '../example.ts'
import { openExample } from './browser.ts'

const { page, shoot, troubles, origin } = await openExample(t)

async function tryOut(summary, prepare) {
  const block = page.locator('.opblock', { has: page.getByText(summary, { exact: true }) })
  await block.locator('.opblock-summary-control').click()
  await block.getByRole('button', { name: 'Try it out' }).click()
  await prepare(block)
  const [response] = await Promise.all([
    page.waitForResponse((each) => each.request().method() === 'POST'),
    block.getByRole('button', { name: 'Execute' }).click(),
  ])
  await block.locator('.live-responses-table').waitFor()
  return { status: response.status(), body: await response.json(), block }
}

const withJson = (body) => (block) => block.locator('textarea.body-param__text').fill(JSON.stringify(body))

t.test('the docs page logs in, creates and uploads, with no network', async (t) => {
  await fetch(`${origin}/account/sign-up`, { method: 'POST', body: new URLSearchParams(credentials('ada')) })
  await page.goto('/docs')
  await page.getByText('Places an order.', { exact: true }).waitFor()
  await shoot('docs', { isOurs: false })
  const { body: session } = await tryOut('Starts a session.', withJson(credentials('ada')))
  await page.context().clearCookies()
  await page.locator('button.authorize').first().click()
  await page.locator('.modal-ux input').fill(session.token)
  await page.locator('.modal-ux button.authorize').click()
  await page.locator('.modal-ux .btn-done').click()
  t.match(await tryOut('Places an order.', withJson(ORDER)), {
    status: 201,
    body: { id: 1, owner: 'ada@example.com' },
  })
  const uploaded = await tryOut('Attaches files to an order.', async (block) => {
    await block.getByPlaceholder('orderId').fill('1')
    const input = block.locator('input[type=file]')
    await block.getByRole('button', { name: /Add .*item/ }).waitFor()
    if ((await input.count()) === 0) await block.getByRole('button', { name: /Add .*item/ }).click()
    await input.setInputFiles({ name: 'a.txt', mimeType: 'text/plain', buffer: Buffer.from('hello') })
  })
  t.match(uploaded, { status: 201, body: [{ name: 'a.txt', size: 5 }] })
  const replacing = page.locator('.opblock', { has: page.getByText('Replaces an order.', { exact: true }) })
  await replacing.locator('.opblock-summary-control').click()
  const refusal = replacing.locator('tr.response[data-code="403"]')
  await refusal.locator('.example').scrollIntoViewIfNeeded()
  t.match(await refusal.innerText(), /NotYours: The order is someone else's.*"code": "NotYours".*"owner": "string"/s)
  await shoot('docs-typed-error', { isOurs: false })
  t.same(troubles, [])
})
