import { SaxesParser } from 'saxes'
import type { Format } from '../api/format.ts'
import type { Limits } from '../api/limits.ts'
import { MalformedInput, messageOf } from '../errors.ts'
import { choicesOf, type Model, UNKNOWN } from '../schema/model/model.ts'
import { modelOf } from '../schema/model/typebox/to-typebox.ts'
import { tooDeep } from '../schema/read/depth.ts'
import { elementsOf } from '../schema/read/text/elements.ts'
import { convertEarly, fromText, type TextSource } from '../schema/read/text/from-text.ts'
import { textTraitsOf } from '../schema/read/text/traits.ts'
import { childOf, isBlank, leaf, type TextNode } from '../schema/read/text/tree.ts'
import { objectCounter } from './objects.ts'
import { type Sliced, slicedParser } from './turns.ts'

// What XML can't hold is spelt _xHHHH_, as in SQL/XML and Office Open XML.
const UNFIT_IN_TEXT = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]|_(?=x[\dA-F]{4})/gu
const UNFIT_IN_NAME =
  /^[\d.-]|[^\w.\-\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0388-\u1fff\u3041-\ud7a3]|_(?=x[\dA-F]{4}|x_)/g
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' }
const NIL = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"'

const spell = (unfit: string): string => `_x${unfit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`
const unspell = (text: string): string =>
  text.includes('_x')
    ? text.replace(/_x([\dA-F]{4})_/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    : text

function element(name: string, value: unknown): string {
  const tag = name.replace(UNFIT_IN_NAME, spell) || '_x_'
  return value === null ? `<${tag} ${NIL}/>` : `<${tag}>${content(value)}</${tag}>`
}

function content(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => element('item', item)).join('')
  if (typeof value !== 'object') {
    return String(value)
      .replace(UNFIT_IN_TEXT, spell)
      .replace(/[&<>\r]/g, (mark) => ENTITIES[mark] as string)
  }
  const entries = Object.entries(value as object).filter(([, part]) => part !== null)
  return entries
    .map(([name, part]) => (Array.isArray(part) ? part : [part]).map((item) => element(name, item)).join(''))
    .join('')
}

function serialize(data: unknown): string {
  return `<?xml version="1.0" encoding="UTF-8"?>${element('response', data)}`
}

/** Most nodes have one of these, and nothing adds to a node's values once it is parsed. */
const [NO_TEXT, EMPTY_TEXT]: [string[], string[]] = [[], ['']]

function append(parent: TextNode, name: string, node: TextNode): void {
  const local = name.slice(name.indexOf(':') + 1)
  const group = childOf(parent, local === '_x_' ? '' : unspell(local))
  // The first push reserves room for many, and most names have one element.
  if (group.elements) group.elements.push(node)
  else Object.assign(group, { values: NO_TEXT, elements: [node] })
}

const SLICE = 64 * 1024
const LONG = 1000

function* parseTree(text: string, limits: Limits): Sliced<TextNode> {
  const parser = new SaxesParser()
  const open: { node: TextNode; text: string }[] = []
  const countObject = objectCounter(text.length, limits)
  let root = leaf()
  const addText = (part: string): void => {
    const current = open.at(-1)
    if (current) current.text += part
  }
  parser.on('error', (error) => {
    throw new MalformedInput(`The XML is malformed at line ${messageOf(error).replace(':', ', column ')}`)
  })
  parser.on('doctype', () => parser.fail('a DOCTYPE is not allowed.'))
  parser.on('text', addText)
  parser.on('cdata', addText)
  parser.on('opentag', ({ name, attributes }) => {
    if (open.length > limits.depth) throw tooDeep(limits)
    countObject()
    const node: TextNode = { values: NO_TEXT, isElement: true, children: undefined }
    for (const key in attributes) {
      const value = attributes[key] as string
      if (key.endsWith(':nil')) node.isNull = value === 'true' || value === '1'
      else if (!/^(?:xmlns$|xmlns:|xsi:|xml:)/.test(key)) append(node, key, leaf(value))
    }
    const parent = open.at(-1)
    if (parent) append(parent.node, name, node)
    else root = node
    open.push({ node, text: '' })
  })
  parser.on('closetag', () => {
    const { node, text } = open.pop() as (typeof open)[number]
    if (!node.children || text.trim() !== '') node.values = text === '' ? EMPTY_TEXT : [unspell(text)]
  })
  const source = text.trimStart()
  for (let at = 0; at < source.length; at += SLICE) {
    parser.write(source.slice(at, at + SLICE))
    yield
  }
  parser.close()
  return root
}

/** Converts the items of the root's long lists ahead, and lets go of their elements, which take far more memory. */
function* convertLongLists(model: Model, root: TextNode, source: TextSource): Sliced<void> {
  const [only, other] = choicesOf(model)
  const lists: [Model, TextNode | undefined][] =
    only?.kind === 'object'
      ? only.fields.map((field) => [field.model, root.children?.get(field.name)])
      : [[model, root]]
  for (const [declared, node] of other ? [] : lists) {
    const [list, rival] = choicesOf(declared)
    if (!node || list?.kind !== 'array' || rival || list.rules?.verbatim) continue
    const { hasText } = textTraitsOf(list.items)
    const elements = elementsOf(node, list.items, source.limits)
    for (const [index, element] of elements.length > LONG ? elements.entries() : []) {
      if (index % LONG === 0) yield
      if (element.children || hasText || !isBlank(element)) convertEarly(element, list.items, source)
    }
  }
}

export function xml(limits: Limits): Format {
  return {
    extension: 'xml',
    mediaType: 'application/xml',
    aliases: ['text/xml'],
    serialize,
    compile: (schema) => ({
      serialize,
      parse: slicedParser(function* (text: string) {
        const model = modelOf(schema) ?? UNKNOWN
        const root = yield* parseTree(text, limits)
        const source = { limits, looseNames: true }
        yield* convertLongLists(model, root, source)
        return fromText(model, root, source)
      }),
    }),
  }
}
