import fastifyServices from 'fastify-services'
import { host, listen, post, project } from '../serve.ts'
import { DESK, follow, newDesk } from './readers.ts'

/** Gives what starts a replica. They have the same items, as on one database. */
export function replicasOf(t) {
  const dir = project(t, DESK)
  const items = []
  return async (store, app = host(t)) => {
    const desk = Object.assign(newDesk(), { items })
    const auth = { user: ({ headers }) => ({ id: 1, team: headers.team }) }
    await app.register(fastifyServices, { dir, auth, store, changes: { scope: ({ team }) => team }, provide: { desk } })
    const origin = await listen(app)
    return {
      app,
      desk,
      add: (name, headers) => post(app, '/item/add', { name }, headers),
      count: async () => (await app.inject('/item/count')).json(),
      open: (path, headers) => follow(t, origin + path, headers),
    }
  }
}
