import t from 'tap'
import { credentials, ORDER } from '../example.ts'
import { openExample } from './browser.ts'

const { page: first, troubles, origin } = await openExample(t)
const browser = first.context().browser()

async function signUp(name, options) {
  const context = await browser.newContext({ baseURL: origin, ...options })
  await context.request.post('/account/sign-up', { form: credentials(name) })
  return context
}

async function place(page, customer) {
  await page.goto('/orders/new')
  for (const [name, value] of Object.entries({ ...ORDER, customer })) await page.fill(`#${name}`, String(value))
  await page.locator('button.primary').click()
  await page.getByText(customer).first().waitFor()
}

t.test('the list follows a change that is made in another tab, and keeps what was typed', async (t) => {
  const context = await signUp('ada')
  const [list, other] = [await context.newPage(), await context.newPage()]
  list.on('pageerror', (error) => troubles.push(error.message))
  await list.goto('/orders')
  await list.getByLabel('Customer').fill('half a wo')
  await place(other, '<b>Acme')
  await list.getByRole('cell', { name: '<b>Acme' }).waitFor()
  await context.request.delete('/orders/1')
  await list.getByText('There are no orders yet.').waitFor()
  t.equal(await list.getByLabel('Customer').inputValue(), 'half a wo')

  const bob = await signUp('bob')
  await bob.request.post('/orders', { data: { ...ORDER, customer: 'Of another team' } })
  const [team] = await (await bob.request.get('/teams')).json()
  await bob.request.post(`/teams/${team.id}/members`, { data: { email: credentials('ada').email } })
  await list.getByRole('cell', { name: 'Of another team' }).waitFor()

  await context.request.post('/account/log-out')
  await bob.request.post('/orders', { data: { ...ORDER, customer: 'After the log-out' } })
  await list.getByRole('link', { name: 'Sign up' }).waitFor()
  t.same([await list.getByText('After the log-out').count(), troubles], [0, []])
})

t.test('with scripts off, the list shows a change when it is loaded again', async (t) => {
  const context = await signUp('cy', { javaScriptEnabled: false })
  const [list, other] = [await context.newPage(), await context.newPage()]
  await list.goto('/orders')
  await place(other, 'Initech')
  await list.getByRole('button', { name: 'Search' }).click()
  await list.getByRole('cell', { name: 'Initech' }).waitFor()
  t.equal(await list.getByText('1 shown').count(), 1)
})
