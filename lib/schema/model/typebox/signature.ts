// Tells whether two types would be described alike. Each named type is written once, however many paths lead to it.
import { createHash } from 'node:crypto'
import { withNamedVariants } from '../aliases.ts'
import { deref, type Model } from '../model.ts'
import { toTypeBox } from './to-typebox.ts'

/** A type's own schema, and the named types that it refers to, in their order. */
interface Part {
  hash: string
  named: Model[]
}

const hashOf = (text: string): string => createHash('sha1').update(text).digest('base64')

const parts = new WeakMap<Model, Part>()

function partOf(model: Model): Part {
  const known = parts.get(model)
  if (known) return known
  const { name, recursive } = withNamedVariants(deref(model))
  const named: Model[] = []
  let own: object | undefined
  let isRoot = Boolean(name || recursive)
  const root = toTypeBox(model, (each, define) => {
    if (!isRoot) return `${named.push(each)} ${each.notes?.description}`
    isRoot = false
    own = define()
    return ''
  })
  const part = { hash: hashOf(JSON.stringify([name, { ...(own ?? root), description: undefined }])), named }
  parts.set(model, part)
  return part
}

const finite = new WeakMap<Model, string | undefined>()

/** Undefined for a type that leads into a cycle. */
function finiteSignatureOf(model: Model): string | undefined {
  if (!finite.has(model)) {
    finite.set(model, undefined)
    const { hash, named } = partOf(model)
    const inner = named.map(finiteSignatureOf)
    if (!inner.includes(undefined)) finite.set(model, hashOf([hash, ...inner].join()))
  }
  return finite.get(model)
}

/** The types are numbered as they are met. */
function cyclicSignatureOf(model: Model): string {
  const numbers = new Map([[model, 0]])
  const lines: string[] = []
  for (const each of numbers.keys()) {
    const { hash, named } = partOf(each)
    const targets = named.map((target) => {
      const signature = finiteSignatureOf(target)
      if (signature === undefined && !numbers.has(target)) numbers.set(target, numbers.size)
      return signature ?? numbers.get(target)
    })
    lines.push([hash, ...targets].join())
  }
  return hashOf(lines.join('\n'))
}

const signatures = new WeakMap<Model, string>()

/** Equal for two types that a document need not tell apart. A type's own description does not count. */
export function signatureOf(model: Model): string {
  if (!signatures.has(model)) signatures.set(model, finiteSignatureOf(model) ?? cyclicSignatureOf(model))
  return signatures.get(model) as string
}
