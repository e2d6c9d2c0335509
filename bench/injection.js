// What 300 injected classes, each in a file of its own, add to a start from a manifest.
import { exec, here, median, printTable, quantile } from './measure.js'
import { buildProject } from './projects.js'

const [CLASSES, SERVICES] = [300, 20]
const range = (length) => Array.from({ length }, (_, n) => n)
/** Each class takes up to three later ones, so the graph is full of diamonds. */
const partsOf = (n) => [n + SERVICES, n + SERVICES + 1, n + SERVICES + 7].filter((each) => each < CLASSES)

function classText(name, parts, folder, isTyped, body = '') {
  const imports = parts.map((n) => `import type { Part${n} } from '${folder}/${n}.js'\n`).join('')
  const parameters = parts.map((n) => (isTyped ? `part${n}: Part${n}` : `part${n}`))
  return `${isTyped ? imports : ''}export class ${name} {
  parts${isTyped ? ': object[]' : ''}
  constructor(${parameters}) { this.parts = [${parts.map((n) => `part${n}`)}] }
  ${body}
}`
}

const main = (before, options) => `import Fastify from 'fastify'
import services from 'fastify-services'
${before}
const app = Fastify({ pluginTimeout: 0 })
await app.register(services, { dir: new URL('./dist/services', import.meta.url), auth: false, ${options} })
await app.ready()
const ready = performance.now()
if ((await app.inject('/items0/count')).statusCode !== 200) throw new Error('It does not answer.')
console.log(ready)
process.exit()`

const imports = range(CLASSES).map((n) => `import { Part${n} } from './dist/parts/${n}.js'`)
const made = range(CLASSES)
  .toReversed()
  .map((n) => `part[${n}] = new Part${n}(${partsOf(n).map((each) => `part[${each}]`)})`)

const MAINS = {
  Injected: main('', ''),
  'Imported and wired by hand': main(
    [...imports, 'const part = []', ...made].join('\n'),
    'create: (Class) => new Class(part[/\\d+/.exec(Class.name)[0]])',
  ),
  'With no such classes': main('', 'create: (Class) => new Class()'),
}

function filesOf(folder, extension, isTyped) {
  const service = (n) => classText(`Items${n}Service`, [n], '../parts', isTyped, 'count() { return this.parts.length }')
  return Object.fromEntries([
    ...range(CLASSES).map((n) => [
      `${folder}/parts/${n}.${extension}`,
      classText(`Part${n}`, partsOf(n), '.', isTyped),
    ]),
    ...range(SERVICES).map((n) => [`${folder}/services/${n}.${extension}`, service(n)]),
  ])
}

export async function injection(node, { rounds = 21 }) {
  const titles = Object.keys(MAINS)
  const files = {
    'tsconfig.json': '{}',
    'node_modules/.keep': '',
    ...filesOf('src', 'ts', true),
    ...filesOf('dist', 'js', false),
    ...Object.fromEntries(titles.map((title, index) => [`main${index}.js`, MAINS[title]])),
  }
  const { dir: cwd } = await buildProject(here('generated/injection'), files, 'services')
  // As in production, where no sources are there to be hashed.
  await exec('rm', ['-r', 'src'], { cwd })
  const times = titles.map(() => [])
  for (let round = 0; round < rounds; round++)
    for (const index of titles.keys())
      times[index].push(Number((await exec(node, [`main${index}.js`], { cwd })).stdout))
  const added = (index) => {
    const differences = times[0].map((time, round) => time - times[index][round])
    return `${median(differences).toFixed()} ms (${[0.25, 0.75].map((share) => quantile(differences, share).toFixed()).join(' to ')})`
  }
  printTable(`${CLASSES} classes under ${SERVICES} services, from a manifest`, [
    ['', 'Ready', 'Injection adds'],
    ...titles.map((title, index) => [title, `${median(times[index]).toFixed()} ms`, index > 0 ? added(index) : '']),
  ])
}
