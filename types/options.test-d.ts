import { Type } from '@sinclair/typebox'
import Fastify from 'fastify'
import fastifyServices, {
  type Auth,
  type Codec,
  type Interceptor,
  type Operation,
  type Responded,
  respond,
  type ServicesOptions,
} from 'fastify-services'

interface User {
  name: string
  roles: string[]
}

declare class OrderService {
  count(): number
}

const app = Fastify()
const auth: Auth<User> = {
  user: async (request) => (request.headers.authorization ? { name: 'a', roles: [] } : undefined),
  authorize: (user, operation) => user.name === operation.service,
}
const timed: Interceptor<User> = async (call, next) => {
  call.reply.header('x-user', call.user?.name)
  // @ts-expect-error a public route may have no user
  call.user.name
  // @ts-expect-error not a field of User
  call.user?.email
  return next()
}
const flag: Codec<boolean, number> = { schema: Type.Integer(), encode: Number, decode: Boolean }

app.register(fastifyServices, {
  dir: 'services',
  prefix: '/api',
  auth,
  interceptors: { timed },
  codecs: { flag },
  errors: [[RangeError, 409]],
})
app.register(fastifyServices, {
  dir: new URL('file:///services'),
  auth: { user: (request) => request.headers.user },
  hooks: { verified: { onRequest: async (request) => void request.routeOptions.config.operation?.id } },
  interceptors: { logged: (call, next) => call.request.log.info(call.operation.id) ?? next() },
  services: [OrderService],
  formats: ['xml', { extension: 'txt', mediaType: 'text/plain', serialize: String }],
})

// @ts-expect-error a misspelt option
app.register(fastifyServices, { dir: 'services', interceptor: {} })
// @ts-expect-error no such format
app.register(fastifyServices, { dir: 'services', formats: ['yaml'] })
// @ts-expect-error no such hook
app.register(fastifyServices, { dir: 'services', hooks: { a: { onrequest() {} } } })
// @ts-expect-error not a User
export const wrongUser: Auth<User> = { user: () => ({ name: 1 }) }
// @ts-expect-error authorize gives a boolean
export const wrongVerdict: Auth<User> = { ...auth, authorize: () => 'yes' }

export const options = {
  auth,
  // @ts-expect-error the user's type reaches interceptors
  interceptors: { a: (call) => call.user?.email },
} satisfies ServicesOptions<User>

app.services.get(OrderService).count() satisfies number
app.services.operations satisfies readonly Operation[]
respond({ id: 1 }, { status: 202 }) satisfies Responded<{ id: number }>
// @ts-expect-error the value's type is kept
respond({ id: 1 }) satisfies Responded<{ id: string }>
