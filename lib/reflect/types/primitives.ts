import { findAncestor, isEnumDeclaration } from 'typescript/ast'
import { type Type, TypeFlags } from 'typescript/sync'
import type { Doc, Shape } from '../../manifest/manifest.ts'
import { tagged } from '../../manifest/shapes.ts'
import { UNREADABLE } from '../../manifest/tags.ts'
import type { Project } from '../project.ts'
import { adviceOnUnresolved } from '../sources/unresolved.ts'
import { declarationsOf } from '../symbols.ts'

const KINDS: [TypeFlags, Shape][] = [
  [TypeFlags.Any, { kind: 'any' }],
  [TypeFlags.Unknown, { kind: 'unknown' }],
  [TypeFlags.Never, { kind: 'never' }],
  [TypeFlags.Null, { kind: 'null' }],
  [TypeFlags.Undefined | TypeFlags.Void, { kind: 'undefined' }],
  [TypeFlags.String, { kind: 'string' }],
  [TypeFlags.Number, { kind: 'number' }],
  [TypeFlags.Boolean, { kind: 'boolean' }],
  [TypeFlags.BigInt, { kind: 'bigint' }],
  [
    TypeFlags.NonPrimitive,
    { kind: 'object', fields: [], index: { keys: { kind: 'string' }, values: { kind: 'any' } }, admits: 'lists' },
  ],
]

/** What the first character must be, and what each. */
const CASES: Record<string, { start?: string; each?: string }> = {
  Uppercase: { each: '\\P{Ll}' },
  Lowercase: { each: '\\P{Lu}' },
  Capitalize: { start: '(?!\\p{Ll})' },
  Uncapitalize: { start: '(?!\\p{Lu})' },
}

export const OPEN_TYPE = 'The open type'

export function unsupported(what: string, fix: string): Shape {
  return { kind: 'invalid', code: 'FST_SVC_UNSUPPORTED_TYPE', message: `${what} can't be sent over HTTP. ${fix}` }
}

export const constituents = (type: Type): readonly Type[] => (type.isUnionType() ? type.getTypes() : [type])
const partsOf = (type: Type): readonly Type[] => (type.isIntersectionType() ? type.getTypes() : [type])

/** The rules of `Uppercase<string>` and the like, which may be nested. */
function casesOf(type: Type): (typeof CASES)[string][] {
  return partsOf(type).flatMap((part) =>
    part.isStringMappingType() ? [CASES[part.getSymbol()?.name ?? ''] ?? {}, ...casesOf(part.getTarget())] : [],
  )
}

function templatePattern(texts: readonly string[], holes: readonly Type[]): string {
  const quoted = texts.map((text) => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'))
  const parts = holes.map((hole, index) => {
    const next = quoted[index + 1] ?? ''
    const is = (flag: TypeFlags): boolean => partsOf(hole).some(({ flags }) => flags & flag)
    if (is(TypeFlags.Number)) return `-?\\d+(?:\\.\\d+)?(?:[eE][+-]?\\d+)?${next}`
    if (is(TypeFlags.BigInt)) return `-?\\d+${next}`
    const cases = casesOf(hole)
    const start = cases.map((rule) => rule.start ?? '').join('')
    const character = cases.find((rule) => rule.each)?.each ?? '[\\s\\S]'
    // As in the compiler, a hole ends at the first delimiter. That also keeps matching linear.
    if (index === holes.length - 1) return `${start}${character}*${next}`
    return next ? `${start}(?:(?!${next})${character})*${next}` : start + character
  })
  return `^${quoted[0]}${parts.join('')}$`
}

/** The pattern that a kind of string must match. All the parts of an intersection have their say. */
export function stringPattern(type: Type): string | undefined {
  const patterns = [
    ...partsOf(type).flatMap((part) =>
      part.isTemplateLiteralType() ? templatePattern(part.texts, part.getTypes()) : [],
    ),
    ...casesOf(type).map(({ start = '', each }) => (each ? `^${each}*$` : `^${start}`)),
  ]
  return patterns.length > 1 ? `^${patterns.map((pattern) => `(?=${pattern})`).join('')}` : patterns[0]
}

/** The compiler does not know a computed member's value. Among numbers that may be meant, as for flags. */
function computedEnumShape(project: Project, type: Type): Shape {
  const declaration = findAncestor(declarationsOf(type.getSymbol())[0], isEnumDeclaration)
  if (!declaration) return { kind: 'number' }
  const hasText = declaration.members.some(
    (member) => project.checker.getTypeAtLocation(member).flags & TypeFlags.StringLike,
  )
  const at = project.at(declaration)
  const text = `The enum ${declaration.name.text} has a member whose value is computed, so any number would pass for it. Write the value out.`
  const doc: Doc = hasText
    ? { at, tags: [{ name: UNREADABLE, text }] }
    : { at, warnings: [{ message: `${at}: ${text}`, only: 'input' }] }
  return tagged({ kind: 'number' }, doc)
}

/** The shape of a type that has no members to describe. */
export function primitiveShape(project: Project, type: Type): Shape | undefined {
  if (type.isErrorType()) {
    const name = type.getAliasSymbol()?.name
    return {
      kind: 'invalid',
      code: 'FST_SVC_UNRESOLVED_TYPE',
      message: `${name ? `The type ${name}` : 'A type'} can't be resolved. ${adviceOnUnresolved(project, name)}`,
    }
  }
  if (type.isLiteralType()) {
    const { value } = type
    return typeof value === 'bigint'
      ? { kind: 'literal', value: String(value), bigint: true }
      : { kind: 'literal', value }
  }
  if (type.isTemplateLiteralType() || type.isStringMappingType())
    return { kind: 'string', pattern: stringPattern(type) }
  if (type.flags & TypeFlags.ESSymbolLike) return unsupported('A symbol', 'Use a string.')
  if (type.flags & TypeFlags.Instantiable) {
    return unsupported(
      `${OPEN_TYPE} ${project.checker.typeToString(type)}`,
      'Use a concrete type. If this is a base class, make it abstract.',
    )
  }
  if (type.flags & TypeFlags.Enum) return computedEnumShape(project, type)
  return KINDS.find(([flags]) => type.flags & flags)?.[1]
}
