import { accessText } from '../conventions/access.ts'
import { bindingsFrom, DECLARED, type Plan } from '../plan/plan.ts'
import { addFieldPaths, type FieldPaths, joinPath } from '../schema/model/field-paths.ts'
import { isScalar } from '../schema/model/model.ts'
import type { Command } from './command.ts'
import { printGraph } from './graph.ts'
import { loadProject } from './project.ts'

interface Fields {
  in: string[]
  out: string[]
  withheld: string[]
  unfiltered: string[]
}

const noPaths = (): FieldPaths => ({ travelling: new Set(), withheld: new Set(), unfiltered: new Set() })

function fieldsOf({ input, output, errors }: Plan): Fields {
  const [sent, received] = [noPaths(), noPaths()]
  for (const { from, spread, field, composition } of bindingsFrom(input, ...DECLARED, 'composed')) {
    const isNamed = !spread && from !== 'body'
    if (isNamed || isScalar(field.model)) received.travelling.add(field.name)
    addFieldPaths(
      received,
      composition ? { kind: 'object', fields: composition.fields } : field.model,
      isNamed ? field.name : '',
    )
  }
  for (const model of [output.value, output.item, output.view]) if (model) addFieldPaths(sent, model)
  for (const { code, data } of errors) if (data) addFieldPaths(sent, data.model, `${code}.data`)
  const sided = (list: 'withheld' | 'unfiltered'): string[] => [
    ...[...received[list]].map((path) => joinPath('in', path || '*')),
    ...[...sent[list]].map((path) => joinPath('out', path || '*')),
  ]
  return {
    in: [...received.travelling],
    out: [...sent.travelling],
    withheld: sided('withheld'),
    unfiltered: sided('unfiltered'),
  }
}

const columnsOf = ({ additions }: Plan): Record<string, string> =>
  Object.assign({}, ...additions.map(({ columns }) => columns))

function fieldLines(fields: Fields | undefined): string[] {
  const lists = Object.entries<string[]>({ ...fields }).filter(([, paths]) => paths.length > 0)
  return lists.map(([name, paths]) => `  ${`${name}:`.padEnd(12)}${paths.join(', ')}`)
}

function alignedLines(rows: string[][]): string[] {
  const widthOf = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0)
  const widths = rows[0]?.map((_, column) => widthOf(column)) ?? []
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  )
}

export const routes: Command = {
  summary:
    'Lists each route with its method, its access and its line in the sources. --fields adds what goes in and out, and --graph shows who is given what.',
  usage: '[--json] [--fields] [--graph] ',
  flags: { json: { type: 'boolean' }, fields: { type: 'boolean' }, graph: { type: 'boolean' } },
  async run(args) {
    const { plans, components, settings } = await loadProject(args, args.fields ? 'types' : 'names')
    if (args.graph) return { text: printGraph(components, args.json) }
    const listed = plans.map((plan) => {
      const { verbs, url, service, method, source } = plan.operation
      const access = accessText(plan.operation, settings.auth !== undefined)
      return {
        verbs,
        url,
        method: `${service}.${method}`,
        access,
        source,
        ...columnsOf(plan),
        fields: args.fields ? fieldsOf(plan) : undefined,
      }
    })
    if (args.json) return { text: `${JSON.stringify(listed, null, 2)}\n` }
    const added = plans.map(columnsOf)
    const names = [...new Set(added.flatMap(Object.keys))]
    const [heading, ...lines] = alignedLines([
      ['VERB', 'URL', 'METHOD', 'ACCESS', 'SOURCE', ...names.map((name) => name.toUpperCase())],
      ...listed.map(({ verbs, url, method, access, source }, index) => [
        String(verbs),
        url,
        method,
        access,
        source,
        ...names.map((name) => added[index]?.[name] ?? ''),
      ]),
    ])
    return {
      text: [heading, ...lines.flatMap((line, index) => [line, ...fieldLines(listed[index]?.fields)]), ''].join('\n'),
    }
  },
}
