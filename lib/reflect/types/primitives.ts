import { type Type, TypeFlags } from 'typescript/sync'
import type { Shape } from '../../manifest/manifest.ts'
import type { Project } from '../project.ts'

const KINDS: [TypeFlags, Shape][] = [
  [TypeFlags.Any, { kind: 'any' }],
  [TypeFlags.Unknown, { kind: 'unknown' }],
  [TypeFlags.Never, { kind: 'never' }],
  [TypeFlags.Null, { kind: 'null' }],
  [TypeFlags.Undefined | TypeFlags.Void, { kind: 'undefined' }],
  [TypeFlags.String, { kind: 'string' }],
  [TypeFlags.Number | TypeFlags.Enum, { kind: 'number' }],
  [TypeFlags.Boolean, { kind: 'boolean' }],
  [TypeFlags.BigInt, { kind: 'bigint' }],
  [
    TypeFlags.NonPrimitive,
    { kind: 'object', fields: [], index: { keys: { kind: 'string' }, values: { kind: 'any' } } },
  ],
]

const CASES: Record<string, string> = {
  Uppercase: '^\\P{Ll}*$',
  Lowercase: '^\\P{Lu}*$',
  Capitalize: '^(?!\\p{Ll})',
  Uncapitalize: '^(?!\\p{Lu})',
}

export function unsupported(what: string, fix: string): Shape {
  return { kind: 'invalid', code: 'FST_SVC_UNSUPPORTED_TYPE', message: `${what} can't be sent over HTTP. ${fix}` }
}

function templatePattern(texts: readonly string[], holes: readonly Type[]): string {
  const quoted = texts.map((text) => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'))
  const parts = holes.map((hole, index) => {
    const next = quoted[index + 1] ?? ''
    if (hole.flags & TypeFlags.Number) return `-?\\d+(?:\\.\\d+)?(?:[eE][+-]?\\d+)?${next}`
    if (hole.flags & TypeFlags.BigInt) return `-?\\d+${next}`
    // As in the compiler, a hole ends at the first delimiter. That also keeps matching linear.
    if (index === holes.length - 1) return `[\\s\\S]*${next}`
    return next ? `(?:(?!${next})[\\s\\S])*${next}` : '[\\s\\S]'
  })
  return `^${quoted[0]}${parts.join('')}$`
}

/** The shape of a type that has no members to describe. */
export function primitiveShape(project: Project, type: Type): Shape | undefined {
  if (type.isErrorType()) {
    const name = type.getAliasSymbol()?.name
    return {
      kind: 'invalid',
      code: 'FST_SVC_UNRESOLVED_TYPE',
      message: `${name ? `The type ${name}` : 'A type'} can't be resolved. Check its import, and that its package and types are installed.`,
    }
  }
  if (type.isLiteralType()) {
    const { value } = type
    return typeof value === 'bigint'
      ? { kind: 'literal', value: String(value), bigint: true }
      : { kind: 'literal', value }
  }
  if (type.isTemplateLiteralType()) return { kind: 'string', pattern: templatePattern(type.texts, type.getTypes()) }
  if (type.isStringMappingType()) return { kind: 'string', pattern: CASES[type.getSymbol()?.name ?? ''] }
  if (type.flags & TypeFlags.ESSymbolLike) return unsupported('A symbol', 'Use a string.')
  if (type.flags & TypeFlags.Instantiable) {
    return unsupported(
      `The open type ${project.checker.typeToString(type)}`,
      'Use a concrete type. If this is a base class, make it abstract.',
    )
  }
  return KINDS.find(([flags]) => type.flags & flags)?.[1]
}
