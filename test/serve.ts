import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'

export const root = fileURLToPath(new URL('..', import.meta.url))
export const fixture = (name) => join(root, 'test/fixtures', name)

export function writeFiles(dir, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(join(dir, name), text)
  }
  return dir
}

// The checkout's settings without its files, which the plugin would search for declarations at each start.
if (!existsSync(join(root, '.tap/tsconfig.json')))
  writeFiles(root, { '.tap/tsconfig.json': '{ "extends": "../tsconfig.json", "include": [], "files": [] }' })

/** A folder of sources, inside the checkout so that their imports resolve. A string is one file. */
export function project(t, files) {
  mkdirSync(join(root, '.tap/projects'), { recursive: true })
  const dir = mkdtempSync(join(root, '.tap/projects/p'))
  t.teardown(() => rmSync(dir, { recursive: true, force: true }))
  return writeFiles(dir, typeof files === 'string' ? { 'service.ts': files } : files)
}

export function host(t, options = {}) {
  const app = Fastify({ pluginTimeout: 120_000, ...options })
  t.teardown(() => app.close())
  return app
}

/** `source` is a fixture's name, the text of one file, or files by name. */
export async function serve(t, source, options = {}, app = host(t)) {
  const dir = typeof source === 'string' && /^[\w-]+$/.test(source) ? fixture(source) : project(t, source)
  await app.register(fastifyServices, { dir, auth: false, ...options })
  return app
}

/** The error that stops start-up. */
export async function refusal(t, source, options = {}, app = host(t)) {
  const error = await serve(t, source, options, app).then(
    () => app.ready().then(() => undefined),
    (thrown) => thrown,
  )
  if (!error) throw new Error('It started.')
  return error
}

export function logged(t, options = {}) {
  const lines = []
  const stream = new Writable({ write: (line, _, done) => done(void lines.push(JSON.parse(line))) })
  return { lines, app: host(t, { ...options, logger: { level: 'warn', stream } }) }
}

export const listen = (app) => app.listen({ host: '127.0.0.1', port: 0 })

export const post = (app, url, payload, headers = {}) => app.inject({ method: 'POST', url, payload, headers })
export const send = (app, url, type, payload, headers = {}) =>
  post(app, url, payload, { 'content-type': type, ...headers })
export const sendJson = (app, url, text) => send(app, url, 'application/json', text)
export const sendForm = (app, url, text, headers) => send(app, url, 'application/x-www-form-urlencoded', text, headers)

/** Each fault of a refused request, as `field:rule`. */
export function faults(response) {
  return (
    response.json().errors?.map(({ field, rule }) => `${field}:${rule}`) ?? `${response.statusCode} ${response.body}`
  )
}

export const routesOf = (app) => app.services.operations.map(({ verbs, url }) => `${verbs} ${url}`)

/** tap puts its own loaders in the NODE_OPTIONS of every child, whatever `env` says. A user's process has none. */
export const untouched = (command, args) => ['env', ['NODE_OPTIONS=', command, ...args]]

export function run(command, args, options = {}) {
  return new Promise((resolve) => {
    const env = { ...process.env, ...options.env }
    const child = execFile(
      ...untouched(command, args),
      { cwd: root, maxBuffer: 2 ** 28, timeout: 280_000, ...options, env },
      (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr: String(stderr) }),
    )
    child.stdin.end(options.input)
  })
}

export const cli = (...args) => run(process.execPath, [join(root, 'dist/lib/cli/bin.js'), ...args])

export async function until(test, what = String(test), most = 1000) {
  for (let tries = 0; tries < most; tries++) {
    if (await test()) return true
    await sleep(10)
  }
  throw new Error(`Still not true: ${what}`)
}

/** The compiler's complaints about the files at the top of a folder. */
export async function typeCheck(dir, options = {}) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'nodenext',
    types: ['node'],
    rootDir: '.',
    ...options,
  }
  writeFiles(dir, { 'check.json': JSON.stringify({ compilerOptions, include: ['*.ts'] }) })
  const { code, stdout, stderr } = await run(join(root, 'node_modules/.bin/tsc'), ['-p', join(dir, 'check.json')])
  return code === 0 ? '' : `${code} ${stdout}${stderr}`
}
