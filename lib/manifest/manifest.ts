import type { Problem } from '../errors.ts'
import type { ClassInfo } from './constructors.ts'
import type { Link } from './link.ts'
import type { Sources } from './sources.ts'

export const MANIFEST_VERSION = 1
export const MANIFEST_FILE = 'services.manifest.json'

/** What the compiler knows about a folder of services, as plain JSON. */
export interface Manifest {
  version: number
  services: ServiceInfo[]
  /** Named and recursive types, by a name that is unique in this manifest. */
  types: Record<string, Shape>
  sources: Sources
  /** Absent where an earlier release read the sources. */
  classes?: ClassInfo[]
  /** Where a service takes a record: the classes that go with such services, which are read like them and never served. */
  companions?: ServiceInfo[]
  /** Pairs of `typeId`s, as `3>5`, of which the first can be assigned to the second. */
  assignable?: string[]
  /** The subclasses of `ServiceError` that the project declares or is known to throw, whose names a bundler may change. */
  errorClasses?: ErrorClass[]
  /** About the project as a whole. */
  warnings?: Warning[]
}

export interface ErrorClass {
  name: string
  at: string
  /** Absent if it is not exported. */
  link?: Link
}

export interface Tag {
  name: string
  text: string
  /** It is a package's, or was followed into a computed type. Where it does not fit, start-up only warns. */
  lenient?: 'package' | 'followed'
}

export interface Doc {
  /** `file:line`, relative to the project. */
  at: string
  description?: string
  tags?: Tag[]
  /** Kept rather than thrown, because they matter only if the declaration is served. */
  problems?: Problem[]
  warnings?: Warning[]
  /** Where a `@public` stands that would open this class or method, and does not count. */
  ignoredPublic?: string
}

export type Direction = 'input' | 'output'

export interface Warning {
  /** With its place. */
  message: string
  /** Warnings with the same advice are one message, which lists them and gives it once. */
  advice?: string
  /** It matters only for a value that travels this way. */
  only?: Direction
}

export interface ServiceInfo {
  name: string
  link: Link
  doc: Doc
  methods: MethodInfo[]
  /** The members that are not routes, so that a method added since the build is noticed. */
  otherMembers: string[]
  /** Its index in `classes`. */
  classId?: number
  /** One of its public methods has a parameter that stands for a record, or asks for rows. */
  takesRecords?: true
  /** What holds only where the plugin does the injecting: the errors of each method, with those of the classes that it calls. */
  whenInjected?: { errors: Record<string, ErrorInfo[]>; doc: Doc }
}

export interface MethodInfo {
  name: string
  doc: Doc
  parameters: Member[]
  result: Shape
  /** As a `Member`'s. */
  resultTypeId?: number
  errors?: ErrorInfo[]
}

/** A `ServiceError` that a method may throw. */
export interface ErrorInfo {
  /** The name of its class. */
  name: string
  /** The names of the classes that it extends, up to `ServiceError`. */
  bases?: string[]
  code: string
  /** Absent if it is known only at run time. */
  status?: number
  data?: Shape
  /** An error with other data may have the same class name, as when the class is generic. */
  isAmbiguous?: true
  description?: string
  at: string
}

/** A field or a parameter. */
export interface Member {
  name: string
  type: Shape
  doc?: Doc
  optional?: true
  /** A class field with an initializer, which a request may leave out. */
  initialized?: true
  rest?: true
  destructured?: true
  /** In a companion, or a service that takes a record. Equal for equal types, null and markers aside. */
  typeId?: number
  /** There too: as it is written first, and as it is declared last. */
  typeNames?: string[]
  /** There too: a parameter with an initializer. */
  hasDefault?: true
}

export const INJECTED = ['user', 'request', 'reply', 'signal', 'provided'] as const

export interface IndexShape {
  keys: Shape
  values: Shape
}

export interface ObjectShape {
  kind: 'object'
  fields: Member[]
  index?: IndexShape
  /** Further index signatures. */
  moreIndexes?: IndexShape[]
  /** What else than an object fits: a list fits `object`, and all but null fits `{}`. */
  admits?: 'lists' | 'all'
  page?: true
  /** Inferred from another schema library, whose refinements are not in the type. */
  foreign?: true
}

export interface ClassShape {
  kind: 'class'
  name: string
  link?: Link
  data: Shape
  /** What `toJSON` returns. */
  json?: Shape
  /** What the static `from` takes. */
  from?: Shape
  /** The constructor's parameters. Absent when the class can't be constructed. */
  parameters?: { name: string; optional: boolean; object: boolean }[]
  /** Whether it has `#private` members. Absent where an earlier release read it. */
  hasPrivate?: boolean
  /** Why a request can't make one, unless a codec does. */
  fault?: string
  /** It extends the built-in type that `data` describes. This says how one of those becomes an instance. */
  extension?: 'from' | 'new' | 'opaque'
}

/**
 * The guards that comments and markers put on a TypeBox schema, which its value at run time does not show.
 * The first entry stands for the schema itself, and `inner` is the index of another. Lists and unions are looked through.
 */
export type Outline = {
  fields: { name: string; doc?: Doc; inner?: number }[]
  /** The values of a record. */
  values?: { doc?: Doc; inner?: number }
}[]

/** In `parts`, the items of a list. */
export const ITEM = '[]'

/** The Standard Schema, as of Zod, Valibot or ArkType, that a type is inferred from. */
export interface SchemaOrigin {
  /** As it is written. */
  name: string
  /** Absent if it is not exported. */
  link?: Link
  /** What documents call the type. */
  title?: string
  /** The fields that lead from the schema to the part that is meant. */
  parts?: string[]
  /** What the schema takes, where that is not the type itself. */
  input?: Shape
  /** The type is the schema's input, so the method gets the value as it came. */
  unparsed?: true
  /** The null beside this type is the schema's too. */
  nullable?: true
  /** The schema gives a value where none came. */
  defaulted?: true
  /** The type leaves out some of what the schema gives, as `Exclude` does. */
  narrowed?: true
  /** It is a field of a type that is derived from the schema's, as by `Omit`. */
  derived?: true
  /** It is of `typebox` 1, whose schemas are JSON Schema. `decoded` applies its codecs. */
  typebox?: 'encoded' | 'decoded'
}

/** What documents call a union, after its enum or its alias. */
export interface Title {
  name: string
  description?: string
}

export type Shape =
  | { kind: 'string'; pattern?: string }
  | { kind: 'number' | 'boolean' | 'bigint' | 'date' | 'null' | 'undefined' | 'any' | 'never' }
  | { kind: 'unknown'; accidental?: true; neverNull?: true }
  | { kind: 'bytes'; buffer?: true }
  | { kind: 'literal'; value: string | number | boolean; bigint?: true }
  | { kind: 'array' | 'set' | 'iterable'; items: Shape }
  | { kind: 'tuple'; items: Shape[]; required: number; rest?: Shape }
  | { kind: 'map'; keys: Shape; values: Shape }
  | ObjectShape
  | ClassShape
  | { kind: 'union'; members: Shape[]; title?: Title }
  | { kind: 'ref'; name: string }
  | { kind: 'tagged'; doc: Doc; type: Shape; origin?: SchemaOrigin }
  | {
      kind: 'schema'
      link: Link
      path?: string[]
      decoded?: true
      outline?: Outline
      narrowedTo?: Shape
      derived?: true
    }
  /** `name` is the plugin's or a feature's for the type, and `state` its argument. `word` is that of a `Provided`. */
  | { kind: 'builtin'; name: string; state?: Shape; word?: string }
  | { kind: 'respond' | 'view'; value: Shape }
  | { kind: 'invalid'; code: Problem['code']; message: string }
