// Runs one test file after another, each as a subtest that the file takes for tap's root.
import { writeSync } from 'node:fs'
import { register } from 'node:module'
import { createInterface } from 'node:readline'
import { pathToFileURL } from 'node:url'
import tap from 'tap'

register('./hooks.js', import.meta.url)

async function runFile(parent, file) {
  const env = { ...process.env }
  const started = performance.now()
  const results = await parent.test(file, { timeout: 300_000 }, async (t) => {
    globalThis.fileTest = t
    await import(pathToFileURL(file).href)
  })
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name]
  Object.assign(process.env, env)
  const { pass, fail } = globalThis.fileTest.assertTotals
  return {
    pass,
    fail: fail || Number(!results?.ok || pass === 0),
    seconds: ((performance.now() - started) / 1000).toFixed(1),
  }
}

// tap's root would end at the first pause between two files.
await tap.test('worker', { timeout: 0 }, async (parent) => {
  for await (const file of createInterface(process.stdin))
    writeSync(3, `${JSON.stringify(await runFile(parent, file))}\n`)
})
globalThis.closeCompiler?.()
