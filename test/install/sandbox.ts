// A folder outside the checkout, with the packed package in it.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import t from 'tap'
import { root, run, writeFiles } from '../serve.ts'

export const home = mkdtempSync(join(tmpdir(), 'install-'))
t.teardown(() => rmSync(home, { recursive: true, force: true }))

// Nothing of this checkout may be found through the environment.
export const env = {
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.startsWith(root))
    .join(':'),
  NODE_PATH: '',
}

export async function sh(cwd, line) {
  const { code, stdout, stderr } = await run('sh', ['-c', line], { cwd, env, timeout: 900_000 })
  if (code !== 0) throw new Error(`${line}: ${code}\n${stdout}${stderr}`)
  return stdout.trim()
}

export const tarball = join(home, (await sh(root, `npm pack --silent --pack-destination ${home}`)).split('\n').at(-1))

export const INSTALL = 'npm install --no-audit --no-fund'

/** The folder that holds Node 24's `node`. */
export async function node24() {
  const runtime = writeFiles(join(home, 'node-24'), { 'package.json': '{}' })
  const binary = `node-${process.platform}-${process.arch}`
  await sh(runtime, `${INSTALL} ${binary}@24`)
  return join(runtime, 'node_modules', binary, 'bin')
}
