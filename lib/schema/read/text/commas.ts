// `ids=1,2,3` in a query.
import { choicesOf, type Model } from '../../model/model.ts'
import { accepts } from '../read.ts'
import { scalarFromText } from './scalar.ts'
import type { TextNode } from './tree.ts'

const DATE: Model = { kind: 'date' }

function holdsNoComma(choice: Model): boolean {
  if (choice.rules?.verbatim) return false
  if (choice.kind === 'enum') return !choice.values.some((value) => String(value).includes(','))
  return ['number', 'boolean', 'bigint', 'date', 'bytes'].includes(choice.kind)
}

/** A list's node with each value split at its commas, if no item can hold one. */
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
