import type { ServicesOptions } from 'fastify-services'
import { Conflict, NotFound, OtherSite } from './errors.ts'
import { refuseOtherSites } from './same-site.ts'
import { toSearchPage } from './search-page.ts'
import { type CurrentUser, SessionStore } from './sessions.ts'

const fewTries = { config: { rateLimit: { max: 20, timeWindow: '1 minute' } } }

/** In a module of their own, so that the command line can read them too. */
export default {
  dir: new URL('./services', import.meta.url),
  // app.ts gives the value. The key lets commands check the constructors.
  provide: { Database: undefined },
  auth: {
    user: (request) => request.server.services.get(SessionStore).userOf(request),
    roles: ['admin', 'clerk'],
    scheme: { type: 'http', scheme: 'bearer' },
  },
  hooks: { sameSite: { onRequest: refuseOtherSites }, searchPage: { onRequest: toSearchPage } },
  interceptors: {
    menu({ user, reply }, next) {
      reply.locals = { isAdmin: user?.roles.includes('admin') }
      return next()
    },
    transaction: ({ operation, request }, next) =>
      operation.verbs[0] === 'GET' ? next() : request.server.db.transaction(next),
  },
  use: ['menu', 'transaction'],
  errors: [
    [OtherSite, 403],
    [NotFound, 404],
    [Conflict, 409],
  ],
  routes: { 'AccountService.logIn': fewTries, 'AccountService.signUp': fewTries },
  changes: { scope: (user) => user.teamIds },
  formats: ['csv'],
  csv: { bom: true },
  extensions: true,
  methodOverride: true,
  views: { dir: new URL('./views', import.meta.url) },
  admin: { roles: ['admin'] },
  mcp: { name: 'Order desk' },
  docs: { title: 'Order desk', version: '1.0.0' },
} satisfies ServicesOptions<CurrentUser>
