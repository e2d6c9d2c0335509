import { isUtf8 } from 'node:buffer'
import protobufjs, { type Reader, type Writer } from 'protobufjs/minimal.js'
import secureJson from 'secure-json-parse'
import type { Format } from '../../api/format.ts'
import type { Limits } from '../../api/limits.ts'
import { MalformedInput, messageOf } from '../../errors.ts'
import { fieldNamed } from '../../schema/model/look-ups.ts'
import { getOrMake, memoize } from '../../schema/model/memoize.ts'
import { choicesOf, isNullable, mayBeLeftOut, type ObjectModel, UNKNOWN } from '../../schema/model/model.ts'
import { modelOf } from '../../schema/model/typebox/to-typebox.ts'
import { ownPropertyOf, setOwn } from '../../schema/model/values.ts'
import { discriminantOf, variantsOf } from '../../schema/model/variants.ts'
import { tooDeep } from '../../schema/read/depth.ts'
import { objectCounter } from '../objects.ts'
import { type Message, Messages, type ProtoField, type ProtoScalar } from './messages.ts'

type Type = ProtoField['type']
type Data = Record<string, unknown>

/** The limits for one body. */
interface Bounds extends Limits {
  countObject(): void
}

const DELIMITED = 2
const wireTypeOf = (type: Type): number => (type === 'double' ? 1 : type === 'int64' || type === 'bool' ? 0 : DELIMITED)

/** On the wire, a map is a list of these. */
function entryOf(type: Type): Message {
  const key: ProtoField = { name: 'key', number: 1, type: 'string', label: 'optional' }
  return {
    name: undefined,
    variants: [{ kind: 'object', fields: [] }],
    fields: [key, { ...key, name: 'value', number: 2, type }],
  }
}

function writeValue(writer: Writer, number: number, type: Type, value: unknown): void {
  writer.uint32(((number << 3) | wireTypeOf(type)) >>> 0)
  if (typeof type === 'object') writeMessage(writer.fork(), type, value).ldelim()
  else if (type === 'json') writer.string(JSON.stringify(value))
  else if (type === 'bytes') writer.bytes(Buffer.from(value as string, 'base64'))
  else if (type === 'string') writer.string(value as string)
  else if (type === 'bool') writer.bool(value as boolean)
  else writer[type](value as number)
}

function writeMessage(writer: Writer, { fields, variants }: Message, data: unknown): Writer {
  for (const { name, number, type, label } of fields) {
    const value = variants.length === 0 ? data : ownPropertyOf(data, name)
    if (value === undefined || (value === null && type !== 'json') || (value === null && label !== 'optional')) continue
    if (label === 'optional') writeValue(writer, number, type, value)
    else if (label === 'repeated') for (const item of value as unknown[]) writeValue(writer, number, type, item)
    else
      for (const [key, part] of Object.entries(value as Data))
        writeValue(writer, number, entryOf(type), { key, value: part })
  }
  return writer
}

function readValue(reader: Reader, type: Type, path: string[], limits: Bounds): unknown {
  if (type === 'int64') return Number(String(reader.int64()))
  if (type === 'double' || type === 'bool') return reader[type]()
  const bytes = Buffer.from(reader.bytes())
  if (typeof type === 'object') return readMessage(bytes, type, path, limits)
  if (type === 'bytes') return bytes.toString('base64')
  if (!isUtf8(bytes)) throw new Error('it is not valid UTF-8')
  return type === 'json' ? secureJson.parse(bytes.toString()) : bytes.toString()
}

const DEFAULTS: Record<ProtoScalar, unknown> = { string: '', bytes: '', double: 0, int64: 0, bool: false, json: null }

/** A writer may leave out a map entry's value where it is the default. */
function absentValue(type: Type, path: string[], limits: Bounds): unknown {
  return typeof type === 'object' ? readMessage(Buffer.alloc(0), type, path, limits) : DEFAULTS[type]
}

const discriminantAmong = memoize((variants: ObjectModel[]) => discriminantOf(variantsOf(variants)))

/** Null, and an empty list or map, are sent as nothing. */
function fillAbsent(data: Data, { variants }: Message): Data {
  const discriminant = discriminantAmong(variants)
  const fitting = variants.find((object) => Object.keys(data).every((key) => fieldNamed(object, key)))
  const variant = discriminant ? discriminant.variants.get(data[discriminant.name])?.object : fitting
  for (const field of variant?.fields ?? []) {
    if (Object.hasOwn(data, field.name) || mayBeLeftOut(field)) continue
    const [choice] = choicesOf(field.model)
    if (isNullable(field.model)) data[field.name] = null
    else if (choice?.kind === 'array') data[field.name] = []
    else if (choice?.kind === 'object' && choice.index) data[field.name] = {}
  }
  return data
}

function readField(
  reader: Reader,
  wireType: number,
  field: ProtoField,
  data: Data,
  path: string[],
  limits: Bounds,
): void {
  const { name, label } = field
  const type = label === 'map' ? entryOf(field.type) : field.type
  const isPacked = label === 'repeated' && wireType === DELIMITED && wireTypeOf(type) !== DELIMITED
  if (wireType !== wireTypeOf(type) && !isPacked) throw new Error('it has another type than in the .proto file')
  const read = (source: Reader): unknown => readValue(source, type, path, limits)
  if (!Object.hasOwn(data, name)) data[name] = label === 'map' ? {} : []
  const items = data[name] as unknown[]
  if (label === 'optional') data[name] = read(reader)
  else if (label === 'map') {
    const { key = '', value = absentValue(field.type, path, limits) } = read(reader) as Data
    setOwn(data[name] as Data, key as string, value)
  } else if (!isPacked) items.push(read(reader))
  else for (const packed = protobufjs.Reader.create(reader.bytes()); packed.pos < packed.len; ) items.push(read(packed))
}

function readMessage(bytes: Buffer, message: Message, path: string[], limits: Bounds): unknown {
  if (path.length > limits.depth) throw tooDeep(limits)
  limits.countObject()
  const reader = protobufjs.Reader.create(bytes)
  const data: Data = {}
  // A message that occurs twice is merged, which is the same as reading its parts as one.
  const nested = new Map<ProtoField, Uint8Array[]>()
  while (reader.pos < reader.len) {
    let name: string | undefined
    try {
      const tag = reader.uint32()
      const field = message.fields.find(({ number }) => number === tag >>> 3)
      name = field?.name ?? `number ${tag >>> 3}`
      if (tag >>> 3 === 0 || (tag & 7) === 3) throw new Error('it is no field')
      if (!field) reader.skipType(tag & 7)
      else if (field.label === 'optional' && typeof field.type === 'object' && (tag & 7) === DELIMITED)
        getOrMake(nested, field, (): Uint8Array[] => []).push(reader.bytes())
      else readField(reader, tag & 7, field, data, [...path, name], limits)
    } catch (error) {
      if (error instanceof Error && 'statusCode' in error) throw error
      const where = [...path, ...(name ? [name] : [])].join('.') || 'at its top'
      throw new MalformedInput(`The protobuf body is malformed in the field ${where}: ${messageOf(error)}.`)
    }
  }
  for (const [{ name, type }, parts] of nested)
    data[name] = readMessage(Buffer.concat(parts), type as Message, [...path, name], limits)
  const [only] = message.fields
  if (message.variants.length > 0 || !only) return fillAbsent(data, message)
  return Object.hasOwn(data, only.name) ? data[only.name] : { optional: undefined, repeated: [], map: {} }[only.label]
}

export function protobuf(limits: Limits): Format {
  const messages = new Messages()
  return {
    extension: 'protobuf',
    mediaType: 'application/x-protobuf',
    aliases: ['application/protobuf', 'application/vnd.google.protobuf'],
    binary: true,
    compile(schema) {
      const message = messages.of(modelOf(schema) ?? UNKNOWN)
      return {
        serialize: (data) => writeMessage(protobufjs.Writer.create(), message, data).finish(),
        parse: (bytes: Buffer) =>
          readMessage(bytes, message, [], { ...limits, countObject: objectCounter(bytes.length, limits) }),
      }
    },
  }
}
