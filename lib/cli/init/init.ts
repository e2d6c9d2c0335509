import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, posix, resolve } from 'node:path'
import { isFolder } from '../../discovery/folders.ts'
import { messageOf } from '../../errors.ts'
import { findUp } from '../../manifest/sources.ts'
import { type Command, UsageError } from '../command.ts'
import { agentsText, packageText, SERVICE, serverText, TSCONFIG, testText } from './files.ts'

interface Package {
  type?: string
  dependencies?: Record<string, string>
  devDependencies?: Record<string, string>
}

const INSTALLERS = new Map([
  ['package-lock.json', 'npm install'],
  ['pnpm-lock.yaml', 'pnpm add'],
  ['yarn.lock', 'yarn add'],
  ['bun.lock', 'bun add'],
])

function readPackage(dir: string): Package | undefined {
  const path = join(dir, 'package.json')
  try {
    return existsSync(path) ? { ...JSON.parse(readFileSync(path, 'utf8').trim()) } : undefined
  } catch (error) {
    throw new UsageError(`Can't read ${path}: ${messageOf(error)}`)
  }
}

/** A link that leads nowhere is there too. */
const isTaken = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined

const holds = (path: string, text: string | RegExp): boolean =>
  existsSync(path) && !isFolder(path) && readFileSync(path, 'utf8').search(text) !== -1

/** The first name that an earlier run has taken, or else the first that is free. */
function choose(names: string[], isOurs: (name: string) => boolean, isFree: (name: string) => boolean): string {
  const name = names.find(isOurs) ?? names.find(isFree)
  if (name === undefined) throw new UsageError(`${names.join(' and ')} are all taken, so nothing was written.`)
  return name
}

function layoutIn(dir: string): { services: string; server: string; test: string } {
  const at = (name: string): string => join(dir, name)
  const isFree = (name: string): boolean => !isTaken(at(name))
  // A tsconfig that takes in every file would refuse one outside its rootDir.
  const isConfined =
    holds(at('tsconfig.json'), /^[^/\n]*"rootDir"\s*:\s*"(?:\.\/)?src/m) &&
    !holds(at('tsconfig.json'), /"(?:include|files)"/)
  const tests = isConfined ? 'src' : (['test', 'tests'].find((name) => isFolder(at(name))) ?? 'test')
  const obstacle = ['.', 'src', tests].map(at).find((path) => isTaken(path) && !isFolder(path))
  if (obstacle) throw new UsageError(`${obstacle} is not a folder, so nothing was written.`)
  // The new server has no auth, so it must not serve classes that were never meant for HTTP.
  const services = choose(
    ['src/services', 'src/api', 'src/http-services'],
    (name) => holds(at(`${name}/hello.service.ts`), '// Each public method is a route.'),
    (name) => isFree(name) || (isFolder(at(name)) && readdirSync(at(name)).every((file) => file.startsWith('.'))),
  )
  const usesPlugin = (name: string): boolean =>
    holds(at(name), 'fastify-services') && holds(at(name), `/${posix.basename(services)}'`)
  // Compiling server.ts would overwrite a server.js beside it.
  const hasNoTwin = (name: string): boolean => isFree(name) && isFree(name.replace(/ts$/, 'js'))
  return {
    services,
    server: choose(['src/server.ts', 'src/hello-server.ts'], usesPlugin, hasNoTwin),
    test: choose([`${tests}/hello.test.ts`, `${tests}/hello-service.test.ts`], usesPlugin, hasNoTwin),
  }
}

function installLines(dir: string, listed: Record<string, string>): string[] {
  const lockFile = findUp(dir, ...INSTALLERS.keys())
  const install = [...INSTALLERS].find(([name]) => lockFile?.endsWith(name))?.[1] ?? 'npm install'
  const lineFor = (command: string, names: string[]): string[] => {
    const lacking = names.filter((name) => !Object.hasOwn(listed, name))
    return lacking.length > 0 ? [`${command} ${lacking.join(' ')}`] : []
  }
  return [...lineFor(install, ['fastify', 'fastify-services']), ...lineFor(`${install} -D`, ['tsx', '@types/node'])]
}

function write(dir: string, name: string, text: string): string {
  const path = join(dir, name)
  if (isTaken(path)) return `Kept ${name}`
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text, { flag: 'wx' })
  return `Wrote ${name}`
}

const section = (title: string, lines: string[]): string[] =>
  lines.length > 0 ? ['', title, ...lines.map((line) => `  ${line}`)] : []

export const init: Command = {
  summary: 'Writes a first service, a server and a test into a project. It overwrites nothing.',
  usage: '',
  flags: {},
  takesProject: true,
  async run(args) {
    const dir = resolve(args.dir)
    const existing = readPackage(dir)
    const listed = { ...existing?.dependencies, ...existing?.devDependencies }
    if (/^[\^~]?[0-4]\b/.test(listed.fastify ?? ''))
      throw new UsageError(`This project has Fastify ${listed.fastify}, and the plugin needs 5. Upgrade it first.`)
    const isEsm = !existing || existing.type === 'module'
    const runner = Object.hasOwn(listed, 'vitest') ? 'vitest' : 'node'
    const { services, server, test } = layoutIn(dir)
    const serve = `tsx watch ${server}`
    const runTest = runner === 'vitest' ? `vitest run ${test}` : `tsx --test ${test}`
    // Beside code that has done without one, a tsconfig would change how that is read.
    const needsConfig = !isTaken(join(dir, 'src')) && !findUp(dir, 'tsconfig.json', 'jsconfig.json')
    const files = {
      ...(!existing && {
        'package.json': packageText({ dev: serve, check: `fastify-services check ${services}`, test: runTest }),
      }),
      ...(needsConfig && { 'tsconfig.json': TSCONFIG }),
      [`${services}/hello.service.ts`]: SERVICE,
      [server]: serverText({ path: `./${posix.basename(services)}`, isEsm }),
      [test]: testText({ path: posix.relative(posix.dirname(test), services).replace(/^(?!\.)/, './'), isEsm }, runner),
      'AGENTS.md': agentsText(services),
    }
    const enter =
      dir === process.cwd() ? [] : [`cd ${/^[\w./-]+$/.test(args.dir) ? args.dir : JSON.stringify(args.dir)}`]
    const lines = [
      ...Object.entries(files).map(([name, text]) => write(dir, name, text)),
      ...section('First:', [...enter, ...installLines(dir, listed)]),
      ...section('Test it:', [`npx ${runTest}`]),
      ...section('Run it, and open http://localhost:3000/hello/find/1:', [`npx ${serve}`]),
    ]
    return { text: `${lines.join('\n')}\n` }
  },
}
