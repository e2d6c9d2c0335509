// Importing the plugin has one effect on the whole process, so each case gets a process of its own.
import t from 'tap'
import { project, run } from '../serve.ts'

const COLLECT = `
  for (let round = 0; round < 5; round++) {
    await new Promise(setImmediate)
    gc()
  }`

const dir = project(t, {
  'alive.mjs': `import { createHook } from 'node:async_hooks'
    const ticks = []
    createHook({ init: (id, type, trigger, tick) => type === 'TickObject' && ticks.push(new WeakRef(tick)) }).enable()
    await import('fastify-services')
    await new Promise(process.nextTick)
    ${COLLECT}
    console.log(ticks.filter((tick) => tick.deref()).length)`,
  'feedback.mjs': `await import('fastify-services')
    for (let round = 0; round < 3; round++) {
      for (let count = 0; count < 100; count++) await new Promise(process.nextTick)
      ${COLLECT}
    }
    %DebugPrint(process.nextTick)`,
})

async function printed(file, setting) {
  // A full collection of V8's own, while the plugin is still being imported, would come before it can do anything.
  const flags = ['--expose-gc', '--allow-natives-syntax', '--initial-old-space-size=512', '--no-memory-reducer']
  // While V8 records coverage it learns otherwise, whatever is kept alive.
  const env = { FASTIFY_SERVICES_TICKS: setting, NODE_V8_COVERAGE: '' }
  const { code, stdout, stderr } = await run(process.execPath, [...flags, file], { cwd: dir, env })
  if (code !== 0) throw new Error(stderr)
  return stdout
}

t.test('one tick object outlives full collections, and none with FASTIFY_SERVICES_TICKS=off', async (t) => {
  t.equal(await printed('alive.mjs', undefined), '1\n')
  t.equal(await printed('alive.mjs', 'on'), '1\n')
  t.equal(await printed('alive.mjs', 'off'), '0\n')
})

t.test('so V8 goes on making ticks by the one shape that it knows', async (t) => {
  // What V8 has learnt at each place where nextTick gives its object a property.
  const statesWith = async (setting) =>
    new Set((await printed('feedback.mjs', setting)).match(/(?<=DefineKeyedOwnPropertyInLiteral )[A-Z]+/g))
  t.same(await statesWith(undefined), new Set(['MONOMORPHIC']))
  t.ok((await statesWith('off')).has('MEGAMORPHIC'))
})
