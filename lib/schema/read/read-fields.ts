import type { Field } from '../model/model.ts'
import { ReaderSource, takeField } from './read-quickly.ts'
import type { Reader, Reading } from './reading.ts'

type FieldsReader = (value: Record<string, unknown>, reading: Reading) => Record<string, unknown>

/** Copies an object's declared fields into a new one, so that nothing undeclared gets through. */
export function fieldsReader(fields: Field[], readers: Reader[]): FieldsReader {
  const source = new ReaderSource()
  const lines = fields.flatMap((field, index) => [
    takeField(field),
    `made = part === undefined || reading.isLenient ? undefined : ${source.quickly(field.model) ?? 'undefined'}`,
    `if (made === undefined) made = ${source.refer(readers[index])}(part, reading)`,
    `if (made !== undefined) result[${JSON.stringify(field.name)}] = made`,
  ])
  return source.compile(['const result = {}', ...lines, 'return result']) as FieldsReader
}
