// Tells whether two types would be described alike. Each named type is written once, however many paths lead to it.
import { createHash } from 'node:crypto'
import { withNamedVariants } from '../aliases.ts'
import { memoize } from '../memoize.ts'
import { deref, type Model } from '../model.ts'
import { toTypeBox } from './to-typebox.ts'

/** A type's own schema, and the named types that it refers to, in their order. */
interface Part {
  hash: string
  named: Model[]
}

const hashOf = (text: string): string => createHash('sha1').update(text).digest('base64')

const partOf = memoize((model: Model): Part => {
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
  return { hash: hashOf(JSON.stringify([name, { ...(own ?? root), description: undefined }])), named }
})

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

/** Equal for two types that a document need not tell apart. A type's own description does not count. */
export const signatureOf = memoize((model: Model): string => finiteSignatureOf(model) ?? cyclicSignatureOf(model))
