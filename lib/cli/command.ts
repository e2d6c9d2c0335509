import type { ParseArgsConfig } from 'node:util'
import { writeAtomically } from '../manifest/store.ts'

export interface Arguments {
  dir: string
  options?: string | undefined
  out?: string
  module?: string
  against?: string
  'accept-version'?: string
  json?: boolean
  fields?: boolean
  graph?: boolean
  strict?: boolean
  watch?: boolean
}

export interface Command {
  summary: string
  /** Its own flags as help shows them, each followed by a space. */
  usage: string
  flags: ParseArgsConfig['options']
  /** Its folder is a project, by default the working folder, and not one of services. It reads no options. */
  takesProject?: true
  run(args: Arguments): Promise<{ text: string; code?: number }>
}

export class UsageError extends Error {}

export const OUT = { out: { type: 'string' } } as const

/** Writes a command's product to `--out`, or else prints it. */
export function deliver(text: string, out: string | undefined): { text: string } {
  if (out === undefined) return { text }
  writeAtomically(out, text)
  return { text: `Wrote ${out}\n` }
}
