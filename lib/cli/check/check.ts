import { folderOf } from '../../discovery/folders.ts'
import { messageOf, type Problem, StartupError } from '../../errors.ts'
import { NO_AUTH } from '../../plan/checks/options.ts'
import type { Arguments, Command } from '../command.ts'
import { DOUBT, planProject } from '../project.ts'
import { type Diagnostic, describeDiagnostic, fromProblem, fromWarning } from './diagnostics.ts'
import { type Outcome, watch } from './watch.ts'

/** A fault in a shared type is found for each method that uses it. */
const isFirstAtItsPlace = ({ at, message }: Problem, index: number, all: Problem[]): boolean =>
  all.findIndex((other) => other.at === at && other.message === message) === index

async function diagnose(
  args: Arguments,
): Promise<{ diagnostics: Diagnostic[] } & Omit<Outcome, 'errors' | 'warnings'>> {
  try {
    const { problems, doubts, warnings, options, manifest, modules } = await planProject(args, 'check')
    const isOpen = args.options !== undefined && options.auth === undefined
    const diagnostics = [
      ...problems.filter(isFirstAtItsPlace).map((problem) => fromProblem(problem, 'error')),
      ...doubts.map((doubt) => fromProblem({ ...doubt, message: `${doubt.message} ${DOUBT}` }, 'warning')),
      ...[...warnings, ...(isOpen ? [NO_AUTH] : [])].flatMap(fromWarning),
    ]
    return {
      diagnostics,
      files: Object.keys(manifest.sources.hashes),
      hasImported: args.options !== undefined || modules.names.length > 0,
      hasFailedToImport: modules.names.some((module) => module.startsWith('.') && !modules.has({ module })),
    }
  } catch (error) {
    if (error instanceof StartupError) {
      const diagnostics = error.problems.map((problem) => fromProblem(problem, 'error'))
      return { diagnostics, hasImported: true, hasFailedToImport: false }
    }
    // An options file that is half written must not end the watching.
    if (!args.watch) throw error
    const diagnostics: Diagnostic[] = [{ severity: 'error', at: undefined, text: messageOf(error) }]
    return { diagnostics, hasImported: true, hasFailedToImport: true }
  }
}

async function checkOnce(args: Arguments, dir: string): Promise<Outcome> {
  const { diagnostics, ...read } = await diagnose(args)
  const linesOf = (wanted: Diagnostic['severity']): string[] => [
    ...new Set(diagnostics.filter(({ severity }) => severity === wanted).map((each) => describeDiagnostic(each, dir))),
  ]
  return { errors: linesOf('error'), warnings: linesOf('warning'), ...read }
}

const counted = (lines: string[], noun: string): string => `${lines.length} ${noun}${lines.length === 1 ? '' : 's'}`

export const check: Command = {
  summary: 'Runs the checks of start-up with no server, and prints each fault as tsc would.',
  usage: '[--watch] [--strict] ',
  flags: { watch: { type: 'boolean' }, strict: { type: 'boolean' } },
  async run(args) {
    const dir = folderOf(args.dir)
    if (args.watch) return watch(dir, args.options, () => checkOnce(args, dir))
    const { errors, warnings } = await checkOnce(args, dir)
    const summary = `Found ${counted(errors, 'error')} and ${counted(warnings, 'warning')}.`
    const hasFailed = errors.length > 0 || (args.strict === true && warnings.length > 0)
    return { text: `${[...errors, ...warnings, summary].join('\n')}\n`, code: hasFailed ? 1 : 0 }
  },
}
