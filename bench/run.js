// npm run bench -- [throughput] [startup] [bundle] [bulk] [editing] [entities] [injection] [lists] [live] [--node path] [--rounds n] [--sets n] [--only races] [--requests names]
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { bulk } from './bulk.js'
import { bundle } from './bundle.js'
import { editing } from './editing.js'
import { entities } from './entities.js'
import { injection } from './injection.js'
import { lists } from './lists.js'
import { live } from './live.js'
import { exec } from './measure.js'
import { startup } from './startup.js'
import { throughput } from './throughput.js'

const PARTS = { throughput, startup, bundle, bulk, editing, entities, injection, lists, live }
const string = { type: 'string' }
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { node: string, rounds: string, sets: string, only: string, requests: string },
})

const node = values.node ?? process.execPath
const version = (await exec(node, ['--version'])).stdout.trim()
console.log(`\n## Node ${version}, ${cpus().length} cores of ${cpus()[0].model}`)
for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[part](node, values)
