// Faults and warnings as tsc prints them, so that editors and CI put each on its line.

import { join, relative } from 'node:path'
import type { Problem } from '../../errors.ts'
import { projectFolderOf, readText } from '../../manifest/sources.ts'

export interface Diagnostic {
  severity: 'error' | 'warning'
  /** `file:line`, relative to the project. */
  at: string | undefined
  text: string
}

export function fromProblem({ code, at, subject, message }: Problem, severity: Diagnostic['severity']): Diagnostic {
  return { severity, at, text: `${[code, subject].filter(Boolean).join(' ')}: ${message}` }
}

const PLACED = /^(.+?\.[cm]?[jt]sx?:\d+):? (.*)/

/** A warning starts with its place. One that lists several places ends in the advice for all of them. */
export function fromWarning(warning: string): Diagnostic[] {
  const lines = warning.split('\n')
  const placed = lines.flatMap((line) => {
    const [, at, text] = PLACED.exec(line) ?? []
    return at === undefined ? [] : { at, text }
  })
  if (placed.length === 0) return [{ severity: 'warning', at: undefined, text: warning }]
  const advice = lines.filter((line) => !PLACED.test(line))
  return placed.map(({ at, text }) => ({ severity: 'warning', at, text: [text, ...advice].join(' ') }))
}

/** Problem matchers want a number after `TS`. The compiler has no error 0. */
export function describeDiagnostic({ severity, at, text }: Diagnostic, dir: string): string {
  const rest = `${severity} TS0: ${text.replace(/\s*\n\s*/g, ' ')}`
  const [, name, line] = /^(.+):(\d+)$/.exec(at ?? '') ?? []
  if (name === undefined) return rest
  const file = join(projectFolderOf(dir), name)
  const indent = readText(file).split('\n')[Number(line) - 1]?.search(/\S/) ?? 0
  return `${relative('.', file)}(${line},${Math.max(indent, 0) + 1}): ${rest}`
}
