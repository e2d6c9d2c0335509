import type { TSchema } from '@sinclair/typebox'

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
