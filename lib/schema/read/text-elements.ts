// Finds the elements of a list in named text, which has many ways to spell one.
import type { Limits } from '../../api/limits.ts'
import { LimitExceeded } from '../../errors.ts'
import { choicesOf, isScalar, type Model } from '../model/model.ts'
import { tooDeep } from './depth.ts'
import { childOf, isBlank, leaf, looseName, type TextNode } from './text-tree.ts'

/** `people.name=a&people.name=b`: the nth value of each name belongs to the nth element. */
function unzip(node: TextNode): TextNode[] {
  const rows = node.values.map((value) => leaf(value))
  for (const [key, child] of node.children ?? []) {
    unzip(child).forEach((part, index) => {
      const row = rows[index] ?? leaf()
      row.children = (row.children ?? new Map()).set(key, part)
      rows[index] = row
    })
  }
  return rows
}

/** `<tags><tag>a</tag></tags>`: one element whose only child is no field of an item. */
function unwrap(node: TextNode, item: Model): TextNode[] | undefined {
  const [entry, ...others] = node.children ?? []
  if (!entry?.[1].elements || others.length > 0) return undefined
  const isField = (choice: Model): boolean =>
    choice.kind === 'object'
      ? Boolean(choice.index) || choice.fields.some(({ name }) => looseName(name) === looseName(entry[0]))
      : !isScalar(choice)
  return choicesOf(item).some(isField) ? undefined : entry[1].elements
}

export function elementsOf(node: TextNode, item: Model, limits: Limits): TextNode[] {
  if (node.elements) return (node.elements.length === 1 && unwrap(node.elements[0] as TextNode, item)) || node.elements
  if (node.isElement && !node.children && isBlank(node)) return []
  const wrapped = node.children?.size === 1 ? (node.children.get('item')?.elements ?? unwrap(node, item)) : undefined
  if (wrapped) return wrapped
  const entries = [...(node.children ?? [])]
  const indexed = entries.filter(([key]) => /^\d+$/.test(key)).sort(([a], [b]) => Number(a) - Number(b))
  if (Number(indexed.at(-1)?.[0]) > limits.arrayIndex)
    throw new LimitExceeded('An index is too high', 'arrayIndex', limits.arrayIndex)
  const named = entries.filter(([key]) => !/^\d+$/.test(key))
  const zipped = unzip({ values: [], children: new Map(named) })
  // With names repeated unevenly, no one can tell which element lacks a value.
  const uneven = zipped.length > 1 && zipped.some((row) => sizeOfTree(row) !== sizeOfTree(zipped[0] as TextNode))
  const wraps = (node.wraps ?? 0) + 1
  if (wraps > limits.depth) throw tooDeep(limits)
  const asElement = (element: TextNode): TextNode => ({ ...element, wraps })
  const identified = [...(node.byId ?? [])].map(([id, element]) => {
    const { values } = childOf(element, 'id')
    if (!values.includes(id)) values.push(id)
    return element
  })
  return [
    ...node.values.map((value) => asElement(leaf(value))),
    ...indexed.map(([, element]) => element),
    ...(uneven ? [{ values: [], children: new Map(named), byId: new Map() }] : zipped).map(asElement),
    ...identified,
  ]
}

function sizeOfTree(node: TextNode): number {
  return [...(node.children?.values() ?? [])].reduce((sum, child) => sum + sizeOfTree(child), node.values.length)
}

/** Whether the text has the form of a list, whatever its type. */
export function spellsList({ values, children, byId, elements, isElement, wraps }: TextNode): boolean {
  if (values.length > 1 || elements || (isElement && children?.has('item')) || byId?.size) return true
  if (wraps === undefined && (isElement || String(values[0]).trimStart().startsWith('['))) return true
  return [...(children?.keys() ?? [])].some((key) => /^\d+$/.test(key))
}
