import { logged, serve } from '../serve.ts'

export const auth = { user: ({ headers }) => headers.role && { roles: [headers.role] } }

/** A package as npm would install it. */
export function installed(name, types, code = '') {
  return {
    [`node_modules/${name}/package.json`]: JSON.stringify({ name, version: '1.0.0', type: 'module', main: 'index.js' }),
    [`node_modules/${name}/index.d.ts`]: types,
    [`node_modules/${name}/index.js`]: code,
  }
}

/** Each case gets a folder, and its AService a number, so that one run of the compiler reads them all. */
export function filesOf(cases) {
  return Object.fromEntries(
    Object.values(cases).flatMap((files, index) =>
      Object.entries(typeof files === 'string' ? { 'a.ts': files } : files).map(([name, text]) => [
        `${index}/${name}`,
        text.replaceAll('AService', `A${index}Service`),
      ]),
    ),
  )
}

/** The app, and what start-up warned of. */
export async function serveLogged(t, source, options) {
  const { app, lines } = logged(t)
  await serve(t, source, options, app)
  return { app, warnings: lines.map(({ msg }) => msg) }
}

export async function statusAs(app, role, url, method = 'GET') {
  return (await app.inject({ method, url, headers: role ? { role } : {} })).statusCode
}
