import type { Operation } from '../conventions/operation.ts'
import type { Command } from './command.ts'
import { loadProject } from './project.ts'

function accessOf({ public: open, roles, serviceRoles }: Operation, hasAuth: boolean): string {
  if (open || !hasAuth) return 'public'
  const needed = [serviceRoles, roles].filter((list) => list.length > 0).map((list) => list.join('|'))
  return needed.length > 0 ? `roles ${needed.join(' and ')}` : 'user'
}

export const routes: Command = {
  summary: 'Lists each route with its method, its access and its line in the sources.',
  usage: '[--json] ',
  flags: { json: { type: 'boolean' } },
  async run(args) {
    const { plans, settings } = await loadProject(args, 'names')
    const listed = plans.map(({ operation }) => {
      const { verbs, url, service, method, source } = operation
      return {
        verbs,
        url,
        method: `${service}.${method}`,
        access: accessOf(operation, settings.auth !== undefined),
        source,
      }
    })
    if (args.json) return { text: `${JSON.stringify(listed, null, 2)}\n` }
    const rows = [
      ['VERB', 'URL', 'METHOD', 'ACCESS', 'SOURCE'],
      ...listed.map((route) => Object.values(route).map(String)),
    ]
    const widths = rows.reduce(
      (most, row) => row.map((cell, index) => Math.max(cell.length, most[index] ?? 0)),
      [] as number[],
    )
    return {
      text: rows
        .map(
          (row) =>
            `${row
              .map((cell, index) => cell.padEnd(widths[index] ?? 0))
              .join('  ')
              .trimEnd()}\n`,
        )
        .join(''),
    }
  },
}
