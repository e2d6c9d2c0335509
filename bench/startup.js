import { exec, median, printTable, ratio } from './measure.js'
import { CLI, writeProject } from './projects.js'

const ms = (samples) => `${Math.round(median(samples))} ms`
const mb = (samples) => `${Math.round(median(samples))} MB`

async function measure(node, routes, ways, rounds) {
  const { dir, clearCache } = await writeProject(routes)
  const start = async (...args) => JSON.parse((await exec(node, ['--expose-gc', ...args], { cwd: dir })).stdout)
  const WAYS = {
    hand: () => start('hand.js'),
    control: () => start('hand.js'),
    bare: () => start('bare.js'),
    built: () => start('built.js'),
    handTsx: () => start('--import=tsx', 'hand.js'),
    cold: () => clearCache() ?? start('--import=tsx', 'sources.js'),
    cached: () => start('--import=tsx', 'sources.js'),
    async openapi() {
      clearCache()
      const began = performance.now()
      await exec(node, [CLI, 'openapi', 'src'], { cwd: dir })
      return { ready: performance.now() - began }
    },
  }
  const samples = Object.fromEntries(ways.map((way) => [way, []]))
  for (let round = 0; round < rounds; round++) for (const way of ways) samples[way].push(await WAYS[way]())
  return (way, key = 'ready') => samples[way].map((sample) => sample[key])
}

export async function startup(node, { rounds = 5 }) {
  const small = await measure(node, 10, ['handTsx', 'cold', 'cached'], rounds)
  const added = (way) => ms(small(way).map((time, round) => time - small('handTsx')[round]))
  const sizes = {
    100: await measure(node, 100, ['hand', 'built', 'cold'], rounds),
    1000: await measure(node, 1000, ['hand', 'control', 'bare', 'built'], 3 * rounds),
    10000: await measure(node, 10_000, ['hand', 'built', 'cold'], 1),
  }
  const large = sizes[1000]
  const sources = await measure(node, 1000, ['hand', 'cold', 'openapi'], rounds)
  printTable('Start-up', [
    ['', 'Measured'],
    ['1,000 routes from a manifest, against hand-written', ratio(large('built'), large('hand'))],
    ['Control: hand-written against itself', ratio(large('control'), large('hand'))],
    ['The first request of all, against hand-written', ratio(large('built', 'first'), large('hand', 'first'))],
    ['Control: the same of hand-written against itself', ratio(large('control', 'first'), large('hand', 'first'))],
    ['The same routes by hand with no schemas, against hand-written', ratio(large('bare'), large('hand'))],
    ['1,000 routes from sources with no cache, against hand-written', ratio(sources('cold'), sources('hand'))],
    ['Memory with 1,000 routes, against hand-written', ratio(large('built', 'memory'), large('hand', 'memory'))],
    ['Added for 10 routes from sources: no cache; cached', `${added('cold')}; ${added('cached')}`],
    ['The first request of all, and hand-written', `${ms(large('built', 'first'))}, ${ms(large('hand', 'first'))}`],
    [
      "Another route's first request, and hand-written",
      `${ms(large('built', 'second'))}, ${ms(large('hand', 'second'))}`,
    ],
    ['`openapi` for 1,000 operations, with no cache', ms(sources('openapi'))],
  ])
  const cell = (of, way) => `${ms(of(way))}, ${mb(of(way, 'memory'))}`
  printTable('Growth', [
    ['Routes', 'Hand-written', 'From a manifest', 'From sources'],
    ...Object.entries(sizes).map(([routes, of]) => [
      routes,
      cell(of, 'hand'),
      cell(of, 'built'),
      cell(of === large ? sources : of, 'cold'),
    ]),
  ])
}
