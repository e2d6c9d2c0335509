import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { bundle, checkBundle, checkLambda } from '../bundles.ts'
import { startServer } from '../example.ts'
import { fixture, root, writeFiles } from '../serve.ts'
import { checkNewFile, checkTypeEdits, watchCommands } from '../watching.ts'
import { env, home, INSTALL, node24, sh, tarball } from './sandbox.ts'

const read = (...path) => readFileSync(join(...path), 'utf8')
const folder = (files = {}, parent = home) => writeFiles(mkdtempSync(join(parent, 'user-')), files)
const { devDependencies, peerDependencies } = JSON.parse(read(root, 'package.json'))
const known = { ...peerDependencies, ...devDependencies }
const packages = (names) =>
  names
    .split(' ')
    .map((name) => `'${name}@${known[name] ?? 'latest'}'`)
    .join(' ')
const ESM = '{ "type": "module" }'
const PATH_24 = `${await node24()}:${env.PATH}`

async function answersHello(t, command, cwd) {
  const server = await startServer('sh', ['-c', `exec ${command}`], { cwd, env })
  const answer = await fetch(`${server.origin}/hello/find/1`).then((response) => response.json())
  await server.stop()
  t.same(answer, { id: 1, name: 'World' }, command)
}

/** Runs `init`, and then each command that it prints. */
async function followInit(t, dir) {
  const printed = await sh(dir, `npm exec --yes --package=${tarball} -- fastify-services init`)
  const commands = printed.match(/(?<=^ {2}).*/gm)
  const [test, serve] = commands.splice(-2)
  for (const command of commands)
    await sh(dir, command.replace(/ fastify-services$/, ` ${tarball}`).replace('npm install', INSTALL))
  t.match(await sh(dir, test), /pass 2|2 passed/, test)
  // npx would not pass on the signal that stops it.
  await answersHello(t, serve.replace('npx ', 'node_modules/.bin/'), dir)
}

const started = folder()

t.test('init, in an empty folder', async (t) => {
  await followInit(t, started)
  t.equal(await sh(started, 'npx tsc --noEmit'), '')
})

t.test('init, in a CommonJS project that has a server and Vitest', async (t) => {
  const dir = folder({ 'package.json': '{}', 'src/server.ts': 'throw new Error("Not this one.")' })
  await sh(dir, `${INSTALL} -D ${packages('vitest')}`)
  await followInit(t, dir)
  const PATH = `${join(dir, 'node_modules/.bin')}:${env.PATH}`
  await t.test('tsx watch', (t) => checkTypeEdits(t, folder({}, dir), watchCommands().tsx.plain, PATH))
})

t.test("the manual's Dockerfile gives a server with no compiler", async (t) => {
  const [build, final] = /```dockerfile\n([\s\S]*?)```/.exec(read(root, 'docs/guides/deployment.md'))[1].split('\n\n')
  const stages = { build: folder(), final: folder() }
  for (const [dir, steps] of [
    [stages.build, build],
    [stages.final, final],
  ]) {
    for (const [, step, rest] of steps.matchAll(/^(RUN|COPY) (.*)/gm)) {
      const copy = rest.replace('--from=build /app', stages.build).replace(/\S+$/, (target) => join(dir, target))
      if (step === 'RUN') await sh(dir, rest)
      else await sh(started, `cp -R ${copy}`)
    }
  }
  const dir = stages.final
  t.ok(existsSync(join(stages.build, 'node_modules/typescript')))
  t.equal(await sh(dir, 'find node_modules -ipath "*typescript*/package.json"'), '')
  t.comment(await sh(dir, 'du -sm node_modules'), 'against', await sh(stages.build, 'du -sm node_modules'))
  const command = JSON.parse(/^CMD (.*)/m.exec(final)[1]).join(' ')
  await answersHello(t, command, dir)
  rmSync(join(dir, 'dist/services/services.manifest.json'))
  await t.rejects(sh(dir, command), /needs the compiler, which is not installed.*fastify-services build/)
})

t.test("the manual's tests under Vitest, with no configuration", async (t) => {
  const blocks = read(root, 'docs/guides/testing.md').matchAll(/^```ts\n(\/\/ (\S+)\n[\s\S]*?)^```$/gm)
  const files = Object.fromEntries([...blocks].map(([, code, name]) => [name, code]))
  const dir = folder({ ...files, 'package.json': ESM })
  await sh(
    dir,
    `${INSTALL} ${packages('fastify vitest')} ${tarball} && npx fastify-services client services --out api.ts`,
  )
  for (const PATH of [env.PATH, PATH_24]) {
    const vitest = `PATH=${PATH} node node_modules/vitest/vitest.mjs run vitest.test.ts`
    writeFiles(dir, files)
    t.match(await sh(dir, vitest), '3 passed')
    writeFiles(dir, { 'app.ts': files['app.ts'].replace(/.*load:.*/, '') })
    await t.rejects(sh(dir, vitest), /set the option `load/)
  }
  const { plain, wide } = watchCommands()['Node 24']
  await t.test(plain, (t) => checkTypeEdits(t, folder({}, dir), plain, PATH_24))
  await t.test(wide, (t) => checkNewFile(t, folder({}, dir), wide, PATH_24))
})

t.test('bundles', async (t) => {
  const cwd = folder({ 'package.json': ESM })
  cpSync(fixture('bundled'), cwd, { recursive: true })
  const libraries = 'zod valibot @valibot/to-json-schema arktype typebox @sinclair/typebox decimal.js'
  await sh(
    cwd,
    `${INSTALL} ${packages(`fastify @fastify/swagger @fastify/aws-lambda @modelcontextprotocol/server esbuild tsx ${libraries}`)} ${tarball}`,
  )
  const tools = {
    cwd,
    esbuild: 'npx esbuild',
    printed: await sh(cwd, 'npx fastify-services build services --module built.ts'),
  }
  for (const format of ['esm', 'cjs']) {
    for (const minify of ['', '--minify']) {
      await t.test(`${format} ${minify}`, async (t) => {
        const made = await bundle(t, tools, 'server.ts', format, minify)
        t.notMatch(made.stderr, 'WARNING')
        await checkBundle(t, made)
      })
    }
    await t.test(`${format} on Lambda`, async (t) =>
      checkLambda(t, await bundle(t, tools, 'lambda.ts', format, '--minify')),
    )
  }
})
