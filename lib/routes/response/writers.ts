import type { Offer } from '../../formats/offer.ts'
import type { Output } from '../../plan/plan.ts'
import { UNKNOWN } from '../../schema/model/model.ts'
import { encoderOf } from '../../schema/write/encode.ts'
import { serializerOf } from '../../schema/write/serialize.ts'

export type Writer = (value: unknown) => string | Buffer

/** JSON that is safe inside a script element, and means the same as JavaScript. */
function asScript(json: string): string {
  return json
    .replace(/[<>&\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replace(/([{,])"__proto__":/g, '$1["__proto__"]:')
}

export function writerOf({ name, coder }: Offer, { value: model = UNKNOWN, jsvar }: Output): Writer {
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
