import type { TSchema } from '@sinclair/typebox'
import type { Model } from '../schema/model/model.ts'
import { toTypeBox } from '../schema/model/typebox/to-typebox.ts'

// biome-ignore lint/suspicious/noExplicitAny: text, or a Buffer for a binary format
type Body = any

/** Converts between a format and the data that JSON would carry. */
export interface Coder {
  serialize(data: unknown): string | Uint8Array
  parse?(body: Body): unknown
  /** For a list that can be written one row at a time. */
  rows?(): { head: string; row(data: unknown): string }
}

/**
 * A representation beside JSON.
 *
 * @example
 * const yaml: Format = { extension: 'yaml', mediaType: 'application/yaml', serialize: stringify, parse }
 */
export interface Format {
  extension: string
  mediaType: string
  /** Other media types that mean the same. */
  aliases?: string[]
  /** `parse` is given a Buffer, and not the decoded text. */
  binary?: boolean
  serialize?: Coder['serialize']
  parse?: Coder['parse']
  /** For a format that needs the schema: called at start-up for each body and result, in place of the two above. */
  compile?(schema: TSchema): Coder | undefined
}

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
