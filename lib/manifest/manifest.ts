import type { Problem } from '../errors.ts'

export const MANIFEST_VERSION = 1
export const MANIFEST_FILE = 'services.manifest.json'

/** What the compiler knows about a folder of services, as plain JSON. */
export interface Manifest {
  version: number
  services: ServiceInfo[]
  /** Named and recursive types, by a name that is unique in this manifest. */
  types: Record<string, Shape>
  sources: Sources
}

export interface Sources {
  /** The folder that was read, relative to the manifest. Every other path is relative to that folder. */
  dir: string
  /** The source files in the folder. */
  roots: string[]
  /** A hash of each file that the types depend on. */
  hashes: Record<string, string>
  /** Exported classes that are not services. */
  otherClasses: string[]
}

export interface Tag {
  name: string
  text: string
}

export interface Doc {
  /** `file:line`, relative to the project. */
  at: string
  description?: string
  tags?: Tag[]
  /** Kept rather than thrown, because they matter only if the declaration is served. */
  problems?: Problem[]
}

/** Where a value is exported: a relative source path, a package name, or `global`. */
export interface Link {
  module: string
  export: string
}

export interface ServiceInfo {
  name: string
  link: Link
  doc: Doc
  methods: MethodInfo[]
  /** The members that are not routes, so that a method added since the build is noticed. */
  otherMembers: string[]
}

export interface MethodInfo {
  name: string
  doc: Doc
  parameters: Member[]
  result: Shape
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
}

export type Injected = 'user' | 'request' | 'reply' | 'signal'
export type Builtin = Injected | 'paging' | 'file' | 'stream' | 'download' | 'redirect'

export interface ObjectShape {
  kind: 'object'
  fields: Member[]
  index?: { keys: Shape; values: Shape }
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
}

export type Shape =
  | { kind: 'string'; pattern?: string }
  | { kind: 'number' | 'boolean' | 'bigint' | 'date' | 'null' | 'undefined' | 'unknown' | 'any' | 'never' }
  | { kind: 'bytes'; buffer?: true }
  | { kind: 'literal'; value: string | number | boolean; bigint?: true }
  | { kind: 'array' | 'set' | 'iterable'; items: Shape }
  | { kind: 'tuple'; items: Shape[]; required: number; rest?: Shape }
  | { kind: 'map'; keys: Shape; values: Shape }
  | ObjectShape
  | ClassShape
  | { kind: 'union'; members: Shape[] }
  | { kind: 'ref'; name: string }
  | { kind: 'tagged'; doc: Doc; type: Shape }
  | { kind: 'schema'; link: Link; path?: string[]; decoded?: true }
  | { kind: 'builtin'; name: Builtin }
  | { kind: 'respond' | 'view'; value: Shape }
  | { kind: 'invalid'; code: Problem['code']; message: string }

/** The alternatives of a shape, with unions and tags taken away. */
export function alternatives(shape: Shape): Shape[] {
  if (shape.kind === 'tagged') return alternatives(shape.type)
  return shape.kind === 'union' ? shape.members.flatMap(alternatives) : [shape]
}

export function builtinOf(shape: Shape): Builtin | undefined {
  return alternatives(shape).find((member) => member.kind === 'builtin')?.name
}

export const SERVICE_SUFFIX = /(ServiceImpl|Service|Controller|Resource|Action)$/
