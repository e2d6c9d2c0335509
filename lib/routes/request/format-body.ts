// Parses a body in a format other than JSON or a form.
import { MalformedInput, messageOf, UnsupportedMedia } from '../../errors.ts'
import { checkObjects } from '../../formats/objects.ts'
import { parseInTurns } from '../../formats/turns.ts'
import type { Input } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { checkDepth } from '../../schema/read/depth.ts'
import { BODY_FORMAT, type ServiceRequest, WIRE } from '../request-state.ts'

/** A body of up to this length is parsed at once. */
const SHORT = 32 * 1024

/** Leaves the data in `request[WIRE]`. It gives a promise only for a long body. */
export function parseFormat(request: ServiceRequest, input: Input, { limits }: Settings): Promise<void> | undefined {
  const format = request[BODY_FORMAT]
  if (typeof format !== 'object' || !input.body || input.raw) return undefined
  const coder = input.coders.get(format)
  if (!coder?.parse) throw new UnsupportedMedia(`This body can't be sent as ${format.mediaType}. Send it as JSON.`)
  const length = (request.body as string | Buffer | undefined)?.length ?? 0
  const keep = (wire: unknown): undefined => {
    checkDepth(wire, limits)
    checkObjects(wire, length, limits)
    request[WIRE] = wire
  }
  const refuse = (error: unknown): never => {
    if (error instanceof Error && 'statusCode' in error) throw error
    throw new MalformedInput(`The body is not valid ${format.extension}: ${messageOf(error)}`)
  }
  if (length > SHORT) return parseInTurns(coder, request.body).then(keep, refuse)
  let wire: unknown
  try {
    wire = coder.parse(request.body)
  } catch (error) {
    refuse(error)
  }
  return keep(wire)
}
