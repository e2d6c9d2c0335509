// What plans and routes ask of any format.
import type { Coder, Format } from '../api/format.ts'
import type { Model } from '../schema/model/model.ts'
import { toTypeBox } from '../schema/model/typebox/to-typebox.ts'

export function mediaTypesOf({ mediaType, aliases = [] }: Format): string[] {
  return [mediaType, ...aliases].map((type) => type.toLowerCase())
}

export function contentTypeOf({ mediaType, binary }: Format): string {
  return binary ? mediaType : `${mediaType}; charset=utf-8`
}

/** The formats that can carry a model. */
export function codersFor(formats: Format[], model: Model): [Format, Coder][] {
  return formats.flatMap((format): [Format, Coder][] => {
    const coder = format.compile ? format.compile(toTypeBox(model)) : (format as Coder)
    return coder ? [[format, coder]] : []
  })
}
