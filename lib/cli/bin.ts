#!/usr/bin/env node
import { parseArgs } from 'node:util'
import { messageOf, StartupError } from '../errors.ts'
import { suggest } from '../manifest/spelling.ts'
import { build } from './build.ts'
import { check } from './check/check.ts'
import { client } from './client/client.ts'
import { type Command, UsageError } from './command.ts'
import { diff } from './diff/diff.ts'
import { init } from './init/init.ts'
import { openapi } from './openapi.ts'
import { proto } from './proto.ts'
import { routes } from './routes.ts'

const COMMANDS: Record<string, Command> = { init, check, build, routes, openapi, client, proto, diff }
const OPTIONS = "--options <file>  A module whose default export is the plugin's options."
const EXIT_CODES = 'Exit codes: 0 done; 1 check found a fault, or diff a breaking change; 2 the command failed.'

function help(name: string | undefined): string {
  const command = name === undefined ? undefined : COMMANDS[name]
  if (command?.takesProject) return `Usage: fastify-services ${name} [<project folder>]\n\n${command.summary}\n`
  if (command)
    return `Usage: fastify-services ${name} <dir> ${command.usage}[--options <file>]\n\n${command.summary}\n\n${OPTIONS}\n\n${EXIT_CODES}\n`
  const lines = Object.entries(COMMANDS).map(([each, { summary }]) => `  ${each.padEnd(8)} ${summary}`)
  return `Usage: fastify-services <command> <dir> [--options <file>]\n\n${lines.join('\n')}\n\n${OPTIONS}\n\n${EXIT_CODES}\n`
}

async function main([name, ...args]: string[]): Promise<{ text: string; code?: number }> {
  if (name === undefined) throw new UsageError(help(undefined).trimEnd())
  if (['--help', '-h', 'help'].includes(name)) return { text: help(undefined) }
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined
  if (!command) throw new UsageError(`There is no command ${name}. ${suggest(name, Object.keys(COMMANDS))}`)
  const options = { ...command.flags, options: { type: 'string' }, help: { type: 'boolean', short: 'h' } } as const
  const flags = parseArgs({ args, options, strict: false, tokens: true }).tokens.filter(
    (token) => token.kind === 'option',
  )
  const unknown = flags.find(
    ({ name: flag }) => !Object.hasOwn(options, flag) || (flag === 'options' && command.takesProject),
  )
  if (unknown) throw new UsageError(`${name} has no flag ${unknown.rawName}. ${help(name).split('\n')[0]}`)
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true })
  if (values.help) return { text: help(name) }
  const [dir = command.takesProject && '.', ...extra] = positionals
  if (dir === undefined || extra.length > 0) throw new UsageError(`Give one folder. ${help(name).split('\n')[0]}`)
  return command.run({ ...values, dir })
}

// The options file may have opened a database, which would keep the process alive.
const finish = (stream: NodeJS.WriteStream, text: string, code: number): boolean =>
  stream.write(text, () => process.exit(code))

main(process.argv.slice(2)).then(
  ({ text, code = 0 }) => finish(process.stdout, text, code),
  (error) => {
    // A single fault with no place in the sources fits on one line.
    const [only, ...others] = error instanceof StartupError ? error.problems : []
    finish(
      process.stderr,
      `${only && !only.at && others.length === 0 ? `${only.code} ${only.message}` : messageOf(error)}\n`,
      2,
    )
  },
)
