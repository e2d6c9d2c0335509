import { readFileSync } from 'node:fs'
import { messageOf } from '../../errors.ts'
import { decodeText } from '../../formats/charset.ts'
import type { Json } from '../../schema/model/typebox/dialect.ts'
import { isRecord } from '../../schema/model/values.ts'
import { type Command, UsageError } from '../command.ts'
import { ACCEPT_VERSION, documentFor } from '../openapi.ts'
import { type Change, compareDocuments } from './operations.ts'

function readBaseline(file: string): Json {
  let document: unknown
  try {
    // A shell on Windows may have saved it as UTF-16.
    document = JSON.parse(decodeText(readFileSync(file), undefined))
  } catch (error) {
    throw new UsageError(`Can't read the baseline ${file}: ${messageOf(error).replace(/\s+/g, ' ')}`)
  }
  if (isRecord(document) && String(document.openapi).startsWith('3.1') && isRecord(document.paths)) return document
  throw new UsageError(
    `The baseline ${file} is not an OpenAPI 3.1 document. Write one with \`fastify-services openapi\`.`,
  )
}

export const diff: Command = {
  summary:
    'Lists the changes since an OpenAPI document, and exits with 1 if one breaks a client or loosens access. --strict also counts an added route or result field.',
  usage: '--against <openapi.json> [--strict] [--accept-version <version>] ',
  flags: { against: { type: 'string' }, strict: { type: 'boolean' }, ...ACCEPT_VERSION },
  async run(args) {
    if (args.against === undefined)
      throw new UsageError('diff needs --against, the OpenAPI document of the released API.')
    const baseline = readBaseline(args.against)
    const current = await documentFor(args)
    let changes: Change[]
    try {
      changes = compareDocuments(baseline, current)
    } catch (error) {
      throw new UsageError(`The baseline ${args.against} is malformed: ${messageOf(error)}`)
    }
    const labelOf = ({ breaks, opens }: Change): string => (breaks ? 'BREAKS' : opens && args.strict ? 'OPENS' : 'ok')
    const [breaking = [], opening = [], others = []] = ['BREAKS', 'OPENS', 'ok'].map((label) =>
      changes.filter((change) => labelOf(change) === label),
    )
    const lines = [...breaking, ...opening, ...others].map(
      (change) => `${labelOf(change).padEnd(6)} ${change.route}: ${change.text}\n`,
    )
    const counts = `Changes: ${changes.length}. Breaking: ${breaking.length}.${args.strict ? ` Opening: ${opening.length}.` : ''}`
    const total = changes.length === 0 ? 'No changes.' : counts
    return { text: `${lines.join('')}${total}\n`, code: breaking.length + opening.length > 0 ? 1 : 0 }
  },
}
