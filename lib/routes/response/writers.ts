import type { Offer, Output } from '../../plan/plan.ts'
import { memoize } from '../../schema/model/memoize.ts'
import { type Model, UNKNOWN } from '../../schema/model/model.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import { serializerOf } from '../../schema/write/serialize.ts'

export type Writer = (value: unknown) => string | Buffer

/** JSON that is safe inside a script element, and means the same as JavaScript. */
function asScript(json: string): string {
  return json
    .replace(/[<>&\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replace(/([{,])"__proto__":/g, '$1["__proto__"]:')
}

function writerOf({ name, coder }: Offer, model: Model, jsvar: string | undefined): Writer {
  if (!coder && name === 'json') return serializerOf(model)
  if (!coder && name === 'script') return (value) => `var ${jsvar} = ${asScript(serializerOf(model)(value))};`
  // A format is given what JSON would show, and nothing else.
  const encode = encoderOf(model)
  if (!coder) return (value) => String(encode(value))
  return (value) => {
    const body = coder.serialize(encode(value))
    return typeof body === 'string' ? body : Buffer.from(body.buffer, body.byteOffset, body.byteLength)
  }
}

/** Each writer is compiled when a client first asks for its representation. */
export function writersOf({ value = UNKNOWN, jsvar }: Output): (offer: Offer) => Writer {
  return memoize((offer: Offer) => writerOf(offer, value, jsvar))
}
