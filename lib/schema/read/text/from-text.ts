// Turns the named text of a query, a form, XML or CSV into the JSON that would have meant the same.
import secureJson from 'secure-json-parse'
import { DEFAULT_LIMITS, type Limits } from '../../../api/limits.ts'
import { signaturesAt } from '../../model/indexes.ts'
import { itemOf } from '../../model/look-ups.ts'
import { memoize } from '../../model/memoize.ts'
import {
  childrenOf,
  type Field,
  type Model,
  mayBeLeftOut,
  type ObjectModel,
  UNKNOWN,
  type UnionModel,
  wireOf,
} from '../../model/model.ts'
import { setOwn } from '../../model/values.ts'
import { checkDepth } from '../depth.ts'
import { accepts } from '../read.ts'
import { Reading } from '../reading.ts'
import { type Candidate, chooseAmong } from './candidates.ts'
import { elementsOf, hasOnlyIndexes, isElementWithNames, spellsList, splitAtCommas } from './elements.ts'
import { scalarFromText } from './scalar.ts'
import { type Choices, textTraitsOf } from './traits.ts'
import { isBlank, leaf, looseName, type TextNode } from './tree.ts'

export interface TextSource {
  limits: Limits
  /** A browser sends nothing for an unticked checkbox. */
  checkboxes?: boolean
  /** In a query, `1,2,3` is a list. */
  commas?: boolean
  /** Column headings and element names may differ in case and spacing. */
  looseNames?: boolean
  /** Inside a union: remembers which parts fit which members, so that no level checks those below it again. */
  trials?: Reading
}

const MAY_BE_JSON = /^(?:\{.*\}|\[.*\]|".*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false)$/s

/** A structure may be sent as JSON under its name. */
function embeddedJson({ values, children, byId }: TextNode, opener: string, source: TextSource): unknown {
  const [text] = values
  if (values.length !== 1 || children || byId || typeof text !== 'string' || !text.trimStart().startsWith(opener))
    return undefined
  // A failure is dear, and half a million cells may be plain text.
  const value = MAY_BE_JSON.test(text.trim()) ? (secureJson.safeParse(text) ?? undefined) : undefined
  checkDepth(value, source.limits)
  return value
}

function listFromText(model: Model & { kind: 'array' | 'tuple' }, node: TextNode, source: TextSource): unknown {
  const itemAt = (index: number): Model => itemOf(model, index) ?? UNKNOWN
  const json = embeddedJson(node.elements?.length === 1 ? (node.elements[0] as TextNode) : node, '[', source)
  // `tags=[1]` is one tag, but `tags=["a"]` is a list.
  const { hasText: isText, isNullable } = textTraitsOf(itemAt(0))
  if (
    Array.isArray(json) &&
    (!isText ||
      model.kind === 'tuple' ||
      json.every((item) => typeof item === 'string' || accepts(itemAt(0), item, source.trials)))
  )
    return json
  const items = elementsOf(source.commas ? splitAtCommas(node, childrenOf(model)) : node, itemAt(0), source.limits)
  const filled =
    model.kind === 'tuple' || isText || isNullable ? items : items.filter((item) => item.children || !isBlank(item))
  return filled.map((item, index) => fromText(itemAt(index), item, source))
}

/** What a text format means by leaving a required value out, since it can't spell these. */
function missing(model: Model, source: TextSource): unknown {
  if (textTraitsOf(model).isNullable) return null
  const wire = model.kind === 'ref' ? model : wireOf(model)
  if (wire.kind === 'boolean') return source.checkboxes ? false : undefined
  if (wire.kind === 'array') return []
  return wire.kind === 'object' ? objectFromText(wire, leaf(), source) : undefined
}

export function fieldFromText(field: Field, node: TextNode | undefined, source: TextSource): unknown {
  const isOptional = mayBeLeftOut(field)
  if (!node) {
    const unticked = source.checkboxes && (!field.optional || field.defaulted) && field.model.kind === 'boolean'
    return isOptional && !unticked ? undefined : missing(field.model, source)
  }
  const value = fromText(field.model, node, source)
  if (!isBlank(node)) return value
  // An empty input is an empty string where one is valid, and otherwise was not filled in.
  const isText =
    typeof value === 'string' &&
    textTraitsOf(field.model).choices.some(({ kind }) => kind === 'string' || kind === 'unknown')
  if (isText && (!isOptional || accepts(field.model, value))) return value
  if (value === null) return null
  if (isOptional) return undefined
  return typeof value === 'object' || accepts(field.model, value) ? value : missing(field.model, source)
}

const looseNamesOf = memoize(({ fields }: ObjectModel) => new Set(fields.map(({ name }) => looseName(name))))

/** The keys that may be a field's name in another spelling. Undefined where there is none, as in most rows. */
function looseKeysOf(children: Map<string, TextNode>, model: ObjectModel): Map<string, string> | undefined {
  if (model.fields.every(({ name }) => children.has(name))) return undefined
  const names = looseNamesOf(model)
  let keys: Map<string, string> | undefined
  for (const key of children.keys()) if (names.has(looseName(key))) keys = (keys ?? new Map()).set(looseName(key), key)
  return keys
}

function objectFromText(model: ObjectModel, node: TextNode, source: TextSource): unknown {
  const json = embeddedJson(node, '{', source)
  if (json !== undefined) return json
  const stray = node.values.find((value) => typeof value !== 'string' || value.trim() !== '')
  if (stray !== undefined) return stray
  const { children } = node
  const loose = source.looseNames && children ? looseKeysOf(children, model) : undefined
  const result: Record<string, unknown> = {}
  const taken: string[] = []
  for (const field of model.fields) {
    const key = children?.has(field.name) ? field.name : loose?.get(looseName(field.name))
    const isFree = key !== undefined && !(loose && taken.includes(key))
    const value = fieldFromText(field, isFree ? children?.get(key) : undefined, source)
    if (isFree) taken.push(key)
    if (value !== undefined) result[field.name] = value
  }
  // Unknown names are passed on without a value, for validation to drop or refuse.
  for (const [key, child] of children && children.size > taken.length ? children : []) {
    if (taken.includes(key)) continue
    const [signature] = model.index ? signaturesAt(model.index, key) : []
    setOwn(result, key, signature ? fromText(signature.values, child, source) : undefined)
  }
  return result
}

/** One value is read as a list of one only if nothing else takes it, and only once: a list's items may be lists again. */
function candidatesOf(
  { all, lists, others, hasRecord, forIndexes }: Choices,
  node: TextNode,
  source: TextSource,
): Candidate[] {
  const read = (choice: Model): Candidate => ({ choice, value: fromText(choice, node, source) })
  // Nothing else could keep elements that are named by their ids.
  if (node.byId?.size && lists.length > 0) return lists.map(read)
  if (forIndexes && hasOnlyIndexes(node)) return [read(forIndexes)]
  // A record loses none of an element's names, so the element is no wrapper around a list.
  const mayBeList = (): boolean => spellsList(node) && !(hasRecord && isElementWithNames(node))
  if (lists.length === 0 || others.length === 0 || mayBeList()) return all.map(read)
  const single = others.map(read)
  const isSettled =
    forIndexes !== undefined ||
    node.wraps !== undefined ||
    single.some(({ choice, value }) => accepts(choice, value, source.trials))
  return isSettled ? single : [...single, ...lists.map(read)]
}

function unionFromText(model: UnionModel, node: TextNode, outer: TextSource): unknown {
  const trials = outer.trials ?? Reading.forVerdicts()
  const source = outer.trials ? outer : { ...outer, trials }
  const { choices, forLeaf, forBranch, hasText, isNullable, tag } = textTraitsOf(model)
  const text = node.values[0]
  if (isNullable && !hasText && (isBlank(node) || (text === 'null' && node.values.length === 1))) {
    if (!choices.some((choice) => choice.kind === 'enum' && choice.values.includes(text as string))) return null
  }
  const tagNode = tag && node.children?.get(tag.name)
  const tagged = tagNode && tag.variants.get(fromText(tag.model, tagNode, source))
  if (tagged) return fromText(tagged.object, node, source)

  const isBranch = node.children || isElementWithNames(node)
  const candidates = candidatesOf(isBranch ? forBranch : forLeaf, node, source)
  const only = candidates[0]?.value
  if (choices.length === 1) return only === '' && isNullable && !accepts(model, '') ? null : only
  return candidates.length === 1 ? only : chooseAmong(candidates, node, hasText, trials)
}

const ANY_OBJECT: ObjectModel = { kind: 'object', fields: [], index: { keys: UNKNOWN, values: UNKNOWN } }

/** Each member of a union reads the same nodes, and so does each member of the unions above it. */
function readOnce(node: TextNode, model: object, read: () => unknown): unknown {
  for (let known = node.readings; known; known = known.earlier) if (known.model === model) return known.value
  const value = read()
  node.readings = { model, value, earlier: node.readings }
  return value
}

function unknownFromText(node: TextNode, source: TextSource): unknown {
  if (node.children) return readOnce(node, ANY_OBJECT, () => objectFromText(ANY_OBJECT, node, source))
  const parts = node.elements?.map((element) => unknownFromText(element, source)) ?? node.values
  return parts.length === 1 ? parts[0] : parts
}

/** Converts a node for good, where no other model will be tried for it. */
export function convertEarly(node: TextNode, model: Model, source: TextSource): void {
  node.converted = { value: fromText(model, node, source) }
  node.children = undefined
  node.readings = undefined
}

/** Walks the model to turn named text into the JSON that would have meant the same. Validation comes after. */
export function fromText(declared: Model, node: TextNode, source: TextSource = { limits: DEFAULT_LIMITS }): unknown {
  const model = wireOf(declared)
  if (node.converted) return node.converted.value
  if (node.isNull) return null
  const json = node.isJson ? embeddedJson(node, '', source) : undefined
  if (json !== undefined && (model.kind !== 'array' || Array.isArray(json))) return json
  if (model.rules?.verbatim && !node.children) return unknownFromText(node, source)
  if (model.kind === 'array' || model.kind === 'tuple') return listFromText(model, node, source)
  if (node.elements?.length === 1 && !textTraitsOf(model).hasArray)
    return fromText(model, node.elements[0] as TextNode, source)
  if (model.kind === 'union') return readOnce(node, textTraitsOf(model), () => unionFromText(model, node, source))
  if (model.kind === 'object' && !node.elements) return objectFromText(model, node, source)
  // A hidden `false` before a checkbox of the same name is the usual way to send an unticked one.
  const isCheckbox = model.kind === 'boolean' && source.checkboxes && node.values.length === 2
  const text = node.values.at(-1)
  if (model.kind === 'unknown' || node.children || node.elements || (node.values.length !== 1 && !isCheckbox))
    return unknownFromText(node, source)
  if (isCheckbox)
    return (
      node.values.some((value) => scalarFromText(model, String(value)) === true) || scalarFromText(model, String(text))
    )
  return typeof text === 'string' ? scalarFromText(model, text) : text
}
