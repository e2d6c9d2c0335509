// Finds the elements of a list in named text, which has many ways to spell one.
import type { Limits } from '../../../api/limits.ts'
import { LimitExceeded } from '../../../errors.ts'
import { choicesOf, isScalar, type Model } from '../../model/model.ts'
import { tooDeep } from '../depth.ts'
import { accepts } from '../read.ts'
import { scalarFromText } from './scalar.ts'
import { textTraitsOf } from './traits.ts'
import { childOf, isBlank, leaf, looseName, type TextNode } from './tree.ts'

/**
 * `people.name=a&people.name=b`: the nth value of each name belongs to the nth element.
 * Where nothing is repeated, the one element is the node itself, so that what was read of it is not read again.
 */
function unzip(node: TextNode): TextNode[] {
  const columns = [...(node.children ?? [])].map(([key, child]) => ({ key, parts: unzipOnce(child) }))
  if (node.values.length < 2 && columns.every(({ parts }) => parts.length < 2)) return [node]
  const rows = node.values.map((value) => leaf(value))
  for (const { key, parts } of columns) {
    parts.forEach((part, index) => {
      const row = rows[index] ?? leaf()
      row.children = (row.children ?? new Map()).set(key, part)
      rows[index] = row
    })
  }
  return rows
}

function unzipOnce(node: TextNode): TextNode[] {
  if (!node.children && node.values.length < 2) return [node]
  node.rows ??= unzip(node)
  return node.rows
}

/** `<tags><tag>a</tag></tags>`: one element whose only child is no field of an item. */
function unwrap(node: TextNode, item: Model): TextNode[] | undefined {
  const [entry, ...others] = node.children ?? []
  if (!entry?.[1].elements || others.length > 0) return undefined
  const isField = (choice: Model): boolean =>
    choice.kind === 'object'
      ? Boolean(choice.index) || choice.fields.some(({ name }) => looseName(name) === looseName(entry[0]))
      : !isScalar(choice)
  return textTraitsOf(item).choices.some(isField) ? undefined : entry[1].elements
}

export function elementsOf(node: TextNode, item: Model, limits: Limits): TextNode[] {
  if (node.elements) return (node.elements.length === 1 && unwrap(node.elements[0] as TextNode, item)) || node.elements
  if (node.isElement && !node.children && isBlank(node)) return []
  const wrapped = node.children?.size === 1 ? (node.children.get('item')?.elements ?? unwrap(node, item)) : undefined
  if (wrapped) return wrapped
  // Each list in a union must find the same elements, or each level would double the work.
  node.items ??= itemsOf(node, limits)
  return node.items
}

const INDEX = /^\d+$/

function itemsOf(node: TextNode, limits: Limits): TextNode[] {
  const [only] = node.children?.size === 1 && !node.byId && hasOnlyIndexes(node) ? node.children : []
  if (only && Number(only[0]) <= limits.arrayIndex) return [only[1]]
  const indexed: { index: number; element: TextNode }[] = []
  const named = new Map<string, TextNode>()
  for (const [key, element] of node.children ?? []) {
    if (!INDEX.test(key)) named.set(key, element)
    else if (Number(key) <= limits.arrayIndex) indexed.push({ index: Number(key), element })
    else throw new LimitExceeded('An index is too high', 'arrayIndex', limits.arrayIndex)
  }
  indexed.sort((a, b) => a.index - b.index)
  const zipped = named.size > 0 ? unzip({ values: [], children: named }) : []
  // With names repeated unevenly, no one can tell which element lacks a value.
  const size = zipped.length > 1 ? sizeOfTree(zipped[0] as TextNode) : 0
  const uneven = zipped.length > 1 && zipped.some((row) => sizeOfTree(row) !== size)
  const wraps = (node.wraps ?? 0) + 1
  if (wraps > limits.depth) throw tooDeep(limits)
  const identified = [...(node.byId ?? [])].map(([id, element]) => {
    const { values } = childOf(element, 'id')
    if (!values.includes(id)) values.push(id)
    return element
  })
  return [
    ...node.values.map((value) => ({ values: [value], wraps })),
    ...indexed.map(({ element }) => element),
    ...(uneven
      ? [{ values: [], children: named, byId: new Map(), wraps }]
      : zipped.map(({ values, children }) => ({ values, children, wraps }))),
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
  return [...(children?.keys() ?? [])].some((key) => INDEX.test(key))
}

export function hasOnlyIndexes({ values, children, elements }: TextNode): boolean {
  if (values.length > 0 || elements || !children) return false
  for (const key of children.keys()) if (!INDEX.test(key)) return false
  return true
}

/** Whether a node is one XML element with named content, and not the `<item>`s of a list. */
export function isElementWithNames(node: TextNode): boolean {
  const { isElement, children } = (node.elements?.length === 1 && node.elements[0]) || node
  return isElement === true && children !== undefined && !children.has('item')
}

const DATE: Model = { kind: 'date' }

function holdsNoComma(choice: Model): boolean {
  if (choice.rules?.verbatim) return false
  if (choice.kind === 'enum') return !choice.values.some((value) => String(value).includes(','))
  return ['number', 'boolean', 'bigint', 'date', 'bytes'].includes(choice.kind)
}

/** `ids=1,2,3` in a query: a list's node with each value split at its commas, if no item can hold one. */
export function splitAtCommas(node: TextNode, items: Model[]): TextNode {
  if (!node.values.some((value) => typeof value === 'string' && value.includes(','))) return node
  const choices = items.flatMap(choicesOf)
  if (!choices.every(holdsNoComma)) return node
  // `March 4, 2026` is one date.
  const isWhole = (text: string): boolean =>
    choices.some((choice) => choice.kind === 'date' && accepts(DATE, scalarFromText(choice, text)))
  const values = node.values.flatMap((value) =>
    typeof value === 'string' && !isWhole(value) ? value.split(',') : value,
  )
  return { ...node, values, items: undefined, readings: undefined }
}
