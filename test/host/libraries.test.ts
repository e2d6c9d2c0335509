// Each test asks a library itself for something that its documentation does not promise, and that a file of ours needs.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import multipart from '@fastify/multipart'
import swagger from '@fastify/swagger'
import view from '@fastify/view'
import { Kind, OptionalKind, TransformKind, Type } from '@sinclair/typebox'
import { fullFormats } from 'ajv-formats/dist/formats.js'
import { type } from 'arktype'
import ejs from 'ejs'
import t from 'tap'
import Type1 from 'typebox'
import * as v from 'valibot'
import { z } from 'zod'
import { z as z3 } from 'zod3'
import { host, post, project, root, run, until, untouched } from '../serve.ts'

/** The test's name says which file to change when it fails. */
function relies(file, assumption, check) {
  t.test(`lib/${file} needs this: ${assumption}`, async (t) => {
    t.ok(existsSync(join(root, 'lib', file)), 'the file exists')
    await check(t)
  })
}

const FORM = [
  '--b',
  'Content-Disposition: form-data; name="title"',
  'Content-Type: text/plain; charset=latin1',
  '',
  'Hello',
  '--b--',
].join('\r\n')

/** Has a request of a closed server parse another body. `onParser` is given what that body is piped to. */
async function borrowedParts(t, contentType, onParser = () => {}) {
  const app = host(t)
  let request
  await app.register(multipart)
  app.get('/', (given) => {
    request = given
    return ''
  })
  await app.inject('/')
  await app.close()
  const raw = Object.assign(Readable.from([Buffer.from(FORM)]), {
    headers: { 'content-type': contentType },
    pipe(parser) {
      onParser(parser)
      return Readable.prototype.pipe.call(this, parser)
    },
  })
  const borrower = Object.create(request, { raw: { value: raw }, isMultipart: { value: () => true } })
  const parts = []
  for await (const { fieldname, file } of borrower.parts({ isPartAFile: () => true }))
    parts.push([fieldname, await text(file)])
  return parts
}

const PARTS = 'routes/request/multipart-parts.ts'
const BOUNDED = 'multipart/form-data; boundary=b'

relies(PARTS, "@fastify/multipart's parts() asks a request only for raw and isMultipart()", async (t) => {
  t.same(await borrowedParts(t, BOUNDED), [['title', 'Hello']])
})

relies(PARTS, "@fastify/multipart takes a part's name from the event 'file' of the parser", async (t) => {
  const rename = (parser) => {
    const emit = parser.emit.bind(parser)
    parser.emit = (event, ...args) => emit(event, ...(event === 'file' ? args.with(0, `was ${args[0]}`) : args))
  }
  t.same(await borrowedParts(t, BOUNDED, rename), [['was title', 'Hello']])
})

relies(PARTS, "busboy's _parser.parser gives a part's headers before the event 'file'", async (t) => {
  const seen = []
  await borrowedParts(t, BOUNDED, (parser) => {
    parser.on('file', () => seen.push('file'))
    parser._parser.parser.prependListener('part', (part) =>
      part.once('header', (header) => seen.push(header['content-type'])),
    )
  })
  t.same(seen, [['text/plain; charset=latin1'], 'file'])
})

relies(PARTS, "busboy's message tells a missing boundary from other faults", async (t) => {
  await t.rejects(borrowedParts(t, 'multipart/form-data'), /^Multipart: Boundary/)
})

relies('openapi/amend.ts', '@fastify/swagger assigns to paths right after the transform of a route', async (t) => {
  const app = host(t)
  const seen = []
  const swaggerTransform = ({ schema, url, openapiObject }) => {
    const { paths } = openapiObject
    seen.push(`transform ${url}`)
    openapiObject.paths = new Proxy(paths, {
      set(_, key, path) {
        openapiObject.paths = paths
        seen.push(`assign ${key}`)
        path.get.summary = 'amended'
        return Reflect.set(paths, key, path)
      },
    })
    return { schema, url }
  }
  await app.register(swagger, { openapi: {} })
  for (const url of ['/a', '/b']) app.get(url, { config: { swaggerTransform } }, () => '')
  await app.ready()
  t.match(app.swagger().paths, { '/a': { get: { summary: 'amended' } }, '/b': { get: { summary: 'amended' } } })
  t.same(seen, ['transform /a', 'assign /a', 'transform /b', 'assign /b'])
})

relies('routes/errors/send-error.ts', "only a host's error handler has a name that starts with 'bound '", async (t) => {
  const app = host(t)
  t.notMatch(app.errorHandler.name, /^bound /)
  app.setErrorHandler(() => {})
  await app.register(async (scope) => void t.match(scope.errorHandler.name, /^bound /))
})

relies(
  'api/close-order.ts',
  "a step given to avvio's onClose during preClose runs before every onClose hook",
  async (t) => {
    const app = host(t)
    const order = []
    await app.register(async (scope) => {
      const step = async () => order.push(app.server.listening ? 'too early' : 'step')
      scope.addHook('preClose', async () => void scope.onClose(step))
    })
    app.addHook('onClose', async () => order.push('host'))
    await app.listen({ host: '127.0.0.1', port: 0 })
    await app.close()
    t.same(order, ['step', 'host'])
  },
)

relies('routes/compilers.ts', "reply.serialize hands the very value to the serializer that's in force", async (t) => {
  const app = host(t)
  const probe = {}
  const serializerCompiler = () => (value) => `route ${value === probe}`
  app.get('/', { schema: { response: { 200: {} } }, serializerCompiler }, (_, reply) => {
    t.equal(reply.serialize(probe), 'route true')
    t.equal(reply.serializer((value) => `hook ${value === probe}`).serialize(probe), 'hook true')
    t.equal(reply.serializer(null).serialize(probe), 'route true', "null takes a hook's serializer away")
    return 'done'
  })
  t.equal((await app.inject('/')).body, 'done')
})

relies('routes/compilers.ts', 'Fastify passes over a validator or a serializer that is missing', async (t) => {
  const app = host(t).setReplySerializer(() => 'host')
  await app.register(async (scope) => {
    const schema = { body: { type: 'string' }, response: { 200: { type: 'string' } } }
    const compilers = { validatorCompiler: () => undefined, serializerCompiler: () => null }
    scope.setReplySerializer(null).post('/', { schema, ...compilers }, async ({ body }) => body)
  })
  t.equal((await post(app, '/', { a: 1 })).body, '{"a":1}')
})

relies('routes/register.ts', "Fastify reads a route's options again for its HEAD route", async (t) => {
  const app = host(t)
  const lists = []
  app.addHook('onRoute', ({ onRequest }) => void lists.push(onRequest))
  app.route({
    method: 'GET',
    url: '/',
    handler: () => '',
    get onRequest() {
      return []
    },
  })
  t.equal(new Set(lists).size, 2)
})

relies('routes/urls/other-verbs.ts', 'the prototype of a Fastify scope is its parent', async (t) => {
  const app = host(t)
  await app.register(async (scope) => void t.equal(Object.getPrototypeOf(scope), app))
  t.equal(Object.getPrototypeOf(app).addHook, undefined)
})

relies('routes/connection.ts', 'Fastify calls destroy on a response whose stream fails', async (t) => {
  const app = host(t)
  const stream = new Readable({ read() {} })
  let isDestroyed = false
  app.get('/', (_, reply) => {
    const destroy = reply.raw.destroy.bind(reply.raw)
    reply.raw.destroy = (error) => {
      isDestroyed = true
      return destroy(error)
    }
    stream.push('begun')
    reply.send(stream)
  })
  const response = await app.inject({ url: '/', payloadAsStream: true })
  response.stream().on('error', () => {})
  stream.destroy(new Error('broken'))
  t.ok(await until(() => isDestroyed))
})

relies('calls/inject-fetch.ts', 'inject closes the response when its payload fails, even after its end', async (t) => {
  const app = host(t)
  const payload = Readable.from([Buffer.from('{}')], { objectMode: false, autoDestroy: false })
  let isClosed = false
  app.post('/', (_, reply) => {
    reply.raw.once('close', () => {
      isClosed = true
    })
    payload.destroy(new Error('left'))
  })
  await t.rejects(post(app, '/', payload, { 'content-type': 'application/json' }))
  t.ok(await until(() => isClosed))
})

relies('routes/inside-calls.ts', 'a request of inject holds the very stream that it was given', async (t) => {
  const app = host(t)
  const payload = Readable.from([])
  app.get('/', async ({ raw }) => raw._lightMyRequest.payload === payload)
  t.equal((await app.inject({ url: '/', payload })).body, 'true')
})

relies('routes/pages/renderer.ts', "@fastify/view's decorator is a property of its scope", async (t) => {
  const app = host(t)
  await app.register(view, { engine: { ejs }, propertyName: 'page' })
  t.type(Object.getOwnPropertyDescriptor(app, 'page').value.clearCache, 'function')
  t.ok(app.hasReplyDecorator('page'))
})

relies(
  'schema/model/strings/string-formats.ts',
  'ajv-formats/dist/formats.js has the formats without Ajv',
  async (t) => {
    t.type(fullFormats.email, RegExp)
    t.type(fullFormats.uri, 'function')
    t.type(fullFormats.date.validate, 'function')
    t.equal(fullFormats.password, true)
    t.equal(fullFormats.int32.type, 'number')
  },
)

relies('schema/model/typebox/json-schema.ts', '@sinclair/typebox marks schemas with registered symbols', async (t) => {
  t.same([Kind, OptionalKind, TransformKind].map(Symbol.keyFor), [
    'TypeBox.Kind',
    'TypeBox.Optional',
    'TypeBox.Transform',
  ])
  const schema = Type.Transform(Type.String()).Decode(Number).Encode(String)
  t.equal(schema[Kind], 'String')
  t.same(schema[TransformKind], { Decode: Number, Encode: String })
})

relies('schema/model/typebox/sinclair-form.ts', 'typebox 1 keeps what is no JSON Schema under ~ names', async (t) => {
  t.equal(Type1.String()['~kind'], 'String')
  t.ok('~unsafe' in Type1.Unsafe({}))
  const { decode, encode } = Type1.Codec(Type1.String()).Decode(Number).Encode(String)['~codec']
  t.strictSame([decode('1'), encode(1)], [1, '1'])
  const [{ check, error }] = Type1.Refine(Type1.String(), Boolean, () => 'Empty.')['~refine']
  t.strictSame([check('a'), check(''), error('')], [true, false, 'Empty.'])
})

const LIBRARIES = 'schema/model/standard/libraries.ts'

relies(LIBRARIES, "Zod 4's _zod.def shows a schema's parts, and where it runs code", async (t) => {
  const name = z.string()
  const defOf = (schema) => schema._zod.def
  t.equal(defOf(z.object({ name })).shape.name, name)
  t.equal(defOf(z.array(name)).element, name)
  t.equal(defOf(name.optional()).innerType, name)
  t.equal(defOf(z.lazy(() => name)).getter(), name)
  t.equal(defOf(defOf(name.refine(Boolean)).checks[0]).check, 'custom')
  t.equal(defOf(defOf(name.transform(Number)).out).type, 'transform')
  t.type(defOf(z.codec(name, z.number(), { decode: Number, encode: String })).transform, 'function')
})

relies('schema/model/standard/zod3.ts', "Zod 3's _def shows a schema's parts and constraints", async (t) => {
  const name = z3.string().min(2)
  t.match(name._def, { typeName: 'ZodString', checks: [{ kind: 'min', value: 2 }] })
  t.match(z3.number().gt(1)._def.checks, [{ kind: 'min', value: 1, inclusive: false }])
  t.equal(z3.object({ name })._def.shape().name, name)
  t.equal(z3.array(name)._def.type, name)
  t.equal(name.optional()._def.innerType, name)
  t.match(name.refine(Boolean)._def, { typeName: 'ZodEffects', effect: { type: 'refinement' } })
})

relies(LIBRARIES, "Valibot's pipe and ArkType's json show a schema's own rules", async (t) => {
  const { pipe } = v.pipe(v.string(), v.check(Boolean), v.transform(Number))
  t.match(pipe, [{ kind: 'schema' }, { kind: 'validation' }, { kind: 'transformation' }])
  t.hasProp(type({ name: 'string' }).narrow(() => true).json, 'predicate')
  t.hasProp(type({ name: 'string' }).pipe((value) => value).json, 'morphs')
})

relies('schema/model/standard/complaints.ts', 'each schema library words a wrong type as it did', async (t) => {
  const messageOf = (schema) => schema['~standard'].validate(1234).issues[0].message
  t.same([z.string(), z3.string(), v.string(), type('"a"')].map(messageOf), [
    'Invalid input: expected string, received number',
    'Expected string, received number',
    'Invalid type: Expected string but received 1234',
    'must be "a"',
  ])
})

relies('discovery/watch.ts', 'node --watch and tsx each leave a mark on their process', async (t) => {
  const cwd = project(t, {
    'main.mjs': "console.log(`${'WATCH_REPORT_DEPENDENCIES' in process.env} ${process.execArgv}`)",
  })
  const { stdout } = await run(join(root, 'node_modules/.bin/tsx'), ['main.mjs'], { cwd })
  t.match(stdout, /tsx[\\/]dist[\\/]preflight/)
  const watcher = spawn(...untouched(process.execPath, ['--watch', 'main.mjs']), { cwd })
  const closed = once(watcher, 'close')
  let printed = ''
  watcher.stdout.on('data', (chunk) => {
    printed += chunk
  })
  await until(() => /true|false/.test(printed)).finally(() => watcher.kill())
  await closed
  t.match(printed, /true/)
})
