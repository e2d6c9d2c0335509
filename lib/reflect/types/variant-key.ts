import type { Project } from '../project.ts'
import { type Hint, resolveHint, TRANSPARENT } from './hints.ts'
import { referenced, syntaxOf } from './syntax.ts'

/** Tells `Box<Email>` from `Box<string>`, which are one type to the checker. Empty when no tag is involved. */
export function variantKeyOf(project: Project, hint: Hint, depth = 0): string {
  if (!hint.node || depth > 4) return ''
  const resolved = resolveHint(project, hint)
  const own =
    depth === 0 ? [] : resolved.aliases.flatMap(({ symbol, doc }) => (doc.tags || doc.problems ? symbol.id : []))
  const parts = [hint, resolved].flatMap(({ node, bindings }, index) => {
    if (index === 1 && node === hint.node) return []
    const { elementType, typeArguments = [], types = [], elements = [] } = syntaxOf(node)
    const children = [
      ...typeArguments,
      ...(depth > 0 ? [...types, ...elements] : []),
      ...(elementType ? [elementType] : []),
    ]
    // What a promise or a nullable union wraps is the type itself, not an argument of it.
    const wraps = index === 0 && node !== undefined && TRANSPARENT.has(referenced(project, node)?.name ?? '')
    return children.map((child) => variantKeyOf(project, { node: child, bindings }, wraps ? depth : depth + 1))
  })
  const { link, name, parts: fields, side } = resolved.inference ?? {}
  const source = resolved.schema ?? (name && [link ?? name, fields, side])
  const schema = depth > 0 && source ? JSON.stringify(source) : ''
  const inner = [...new Set(parts)].join(',')
  return `${own.join('+')}${schema}${/[^,]/.test(inner) ? inner : ''}`
}
