import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { startExample, startServer } from './example.ts'
import { startRedis } from './features/redis.ts'
import { QUICK_WASM } from './runner/flags.js'
import { host, listen, project, root, run, typeCheck, writeFiles } from './serve.ts'

const read = (path) => readFileSync(join(root, path), 'utf8')
const PAGES = [
  'README.md',
  ...readdirSync(join(root, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const blocksOf = (text) =>
  [...text.matchAll(/^```(\w+)\n([\s\S]*?)^```$/gm)].map(([, language, code]) => ({ language, code }))
const fileOf = ({ code }) => /^(?:\/\/|<!--) (\S+\.\w+)/.exec(code)?.[1]

/** A page's own server.ts runs as a process. Otherwise its services are served here, with its options. */
async function servePage(t, dir, files) {
  if (files['server.ts']) {
    const env = files['server.ts'].includes('REDIS_PORT') ? { REDIS_PORT: (await startRedis(t)).port } : {}
    const running = await startServer(process.execPath, ['--import=tsx', 'server.ts'], { cwd: dir, env })
    t.teardown(() => running.stop())
    return running
  }
  const options = files['options.ts'] ? (await import(join(dir, 'options.ts'))).default : {}
  const app = host(t)
  await app.register(fastifyServices, { dir: join(dir, 'services'), ...options })
  return { origin: await listen(app), port: app.server.address().port }
}

async function runHttp(t, code, { origin }) {
  for (const exchange of code.trim().split('\n\n')) {
    const [first, ...rest] = exchange.split('\n')
    const [, method, url, body] = /^(\w+) (\S+)(?: (.*))?/.exec(first)
    const [, status, expected = ''] = /^(\d+)(?: (.*))?/.exec(rest.pop())
    const type = body && {
      'Content-Type': body.startsWith('{') ? 'application/json' : 'application/x-www-form-urlencoded',
    }
    const headers = { ...type, ...Object.fromEntries(rest.map((line) => line.split(': '))) }
    const response = await fetch(origin + url, { method, headers, body, redirect: 'manual' })
    t.match([response.status, await response.text()], [Number(status), expected], first)
  }
}

async function runShell(t, lines, cwd, { port = 0 } = {}) {
  for (const line of lines) {
    const [command, expected] = line.split(/ +# /)
    const local = command
      .replace('localhost:3000', `127.0.0.1:${port}`)
      .replace('npx fastify-services', `node ${join(root, 'dist/lib/cli/bin.js')}`)
      .replace('npx ', `${join(root, 'node_modules/.bin')}/`)
    const { code, stdout, stderr } = await run('sh', ['-c', local], { cwd, env: { PORT: port, no_proxy: '*' } })
    if (expected) t.match(stdout, expected, `${command} ${stderr}`)
    else t.equal(code, 0, `${command} ${stdout}${stderr}`)
  }
}

const [firstScreen, secondScreen, exampleSection] = read('README.md').split(/## Why choose it|## Try the example/)
const TEXTS = {
  ...Object.fromEntries(PAGES.map((page) => [page, read(page)])),
  'README.md': firstScreen,
  "the README's second screen": secondScreen,
}
const TUTORIAL = 'docs/tutorial.md'

const projects = new Map()

for (const [page, text] of Object.entries(TEXTS)) {
  const blocks = blocksOf(text)
  if (blocks.length === 0 || page === TUTORIAL) continue
  const files = Object.fromEntries(blocks.filter(fileOf).map((block) => [fileOf(block), block.code]))
  const dir = project(t, { 'tsconfig.json': '{}', ...files })
  projects.set(page, { dir, sources: Object.keys(files).filter((name) => name.endsWith('.ts')) })
  t.test(`the examples of ${page}`, async (t) => {
    t.same(
      blocks.filter((block) => block.language === 'ts' && !fileOf(block)),
      [],
      'each is a file',
    )
    const isServed = Object.keys(files).some((name) => name.startsWith('services/'))
    const running = isServed ? await servePage(t, dir, files) : undefined
    // The installation checks cover installing and starting.
    for (const { language, code } of blocks.filter(({ code }) => !code.includes('npm install'))) {
      if (language === 'http') await runHttp(t, code, running)
      if (language === 'sh') await runShell(t, code.trim().split('\n'), dir, running)
    }
  })
}

t.test("the tutorial's steps work in their order", async (t) => {
  const dir = project(t, { 'package.json': '{ "type": "module" }' })
  const env = { JWT_SECRET: 'for this test' }
  for (const step of read(TUTORIAL).split(/^## /m)) {
    const blocks = blocksOf(step)
    writeFiles(dir, Object.fromEntries(blocks.filter(fileOf).map((block) => [fileOf(block), block.code])))
    // In the checkout, the plugin is found by its own name.
    if (!existsSync(join(dir, 'node_modules')))
      symlinkSync(root, join(writeFiles(join(dir, 'node_modules'), { '.keep': '' }), 'fastify-services'))
    const lines = blocks.flatMap(({ language, code }) =>
      language === 'sh' && !code.includes('npm install') ? code.trim().split('\n') : [],
    )
    let running: Awaited<ReturnType<typeof startServer>> | undefined
    try {
      for (const line of lines) {
        if (/tsx watch|node dist/.test(line)) continue
        const args = step.includes('node dist/server.js') ? ['dist/server.js'] : ['--import=tsx', 'src/server.ts']
        if (line.includes('curl'))
          running ??= await startServer(process.execPath, [...QUICK_WASM, ...args], { cwd: dir, env })
        await runShell(t, [line], dir, running)
      }
    } finally {
      await running?.stop()
    }
  }
})

t.test('the examples compile', async (t) => {
  const imports = [...projects.values()].flatMap(({ dir, sources }) =>
    sources.map((name) => `import '../${basename(dir)}/${name.slice(0, -2)}js'\n`),
  )
  const complaints = await typeCheck(project(t, { 'all.ts': imports.join('') }), { rootDir: '..' })
  for (const [page, { dir }] of projects) t.notMatch(complaints, basename(dir), page)
  t.equal(complaints, '')
})

t.test("the README's curl lines work on the example, whose data survives a restart", async (t) => {
  const dir = project(t, {})
  const lines = blocksOf(exampleSection)[0].code.trim().split('\n')
  for (const part of [lines.slice(0, 2), lines.slice(2)]) {
    const example = await startExample({ DATA_DIR: join(dir, 'data') })
    await runShell(t, part, dir, example).finally(() => example.stop())
  }
})

t.test('the manual has each error code, option, tag and limit', async (t) => {
  const sources = readdirSync(join(root, 'lib'), { recursive: true }).flatMap((file) =>
    file.endsWith('.ts') ? read(`lib/${file}`) : [],
  )
  const codes = (text) => [...new Set(text.match(/FST_SVC_\w+/g))].sort()
  t.same(codes(read('docs/reference/error-codes.md')), codes(sources.join()))
  const keys = (text) => [...text.matchAll(/^ {2}(\w+)\??[:(]/gm)].map((match) => match[1])
  const lacking = (names, text) =>
    names.length > 5 ? names.filter((name) => !text.includes(`\`${name}`)) : 'too few names'
  t.same(
    lacking(keys(read('lib/api/options.ts').split('interface ServicesOptions')[1]), read('docs/reference/options.md')),
    [],
  )
  t.same(lacking(keys(read('lib/api/limits.ts').split('\n}')[0]), read('docs/reference/limits.md')), [])
  const tags = [...read('lib/manifest/tags.ts').matchAll(/\.\.\.define\('(.*?)'/g)].flatMap((match) =>
    match[1].split(' '),
  )
  // Those that features and conventions ask for by name. The two others are the reader's own.
  const asked = sources.join().matchAll(/(?:hasTag|tagTexts?|tagWords)\([^()]*'(\w+)'\)|looseTags: \['(\w+)/g)
  tags.push(
    ...[...asked]
      .map((match) => match[1] ?? match[2])
      .filter((tag) => !['initializer', 'refusedAsInput'].includes(tag)),
  )
  tags.push('live', 'changes', 'watches', 'filter', 'throws')
  const commands = /const COMMANDS.* = \{ (.*) \}/.exec(read('lib/cli/bin.ts'))[1].split(', ')
  t.same(lacking(commands, read('docs/reference/commands.md')), [])
  t.same(
    lacking(
      tags.map((tag) => `@${tag}`),
      read('docs/reference/tags.md'),
    ),
    [],
  )
})

t.test('every link leads somewhere', async (t) => {
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)(?:#(.*?))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page
      const headings = () =>
        read(target)
          .match(/^#+ .*/gm)
          .map((heading) =>
            heading
              .replace(/^#+ |[^\w -]/g, '')
              .toLowerCase()
              .replaceAll(' ', '-'),
          )
      return existsSync(join(root, target)) && (!anchor || headings().includes(anchor)) ? [] : `${page} ${link}`
    }),
  )
  t.same(broken, [])
})

t.test('every file that the guide to development names exists', async (t) => {
  const paths = [...read('docs/development.md').matchAll(/`((?:[\w-]+\/)+(?:[\w.-]+\.ts)?)`/g)].map((match) => match[1])
  t.ok(paths.length > 40)
  const homes = ['.', 'lib', 'lib/reflect', 'lib/routes']
  t.same(
    paths.filter((path) => !homes.some((home) => existsSync(join(root, home, path)))),
    [],
  )
})
