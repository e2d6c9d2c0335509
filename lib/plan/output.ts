// Plans what an operation may answer.

import type { Operation } from '../api/operation.ts'
import { wordsOf } from '../conventions/names.ts'
import { DeclarationError } from '../errors.ts'
import type { Offer } from '../formats/offer.ts'
import type { MethodInfo, ServiceInfo, Shape } from '../manifest/manifest.ts'
import { alternatives } from '../manifest/shapes.ts'
import { hasTag, tagText } from '../manifest/tags.ts'
import { isNullable, type Model } from '../schema/model/model.ts'
import type { Resolver } from '../schema/model/resolve/resolver.ts'
import { hasPath, replaceField, selectFields } from '../schema/model/select.ts'
import { codecTags } from './input.ts'
import { offersOf } from './offers.ts'
import type { Output } from './plan.ts'
import type { Profile } from './seam/profile.ts'
import type { Settings } from './settings.ts'

/** What a method's return type allows, whatever the route. */
export type Returns = Pick<
  Output,
  'value' | 'item' | 'view' | 'binary' | 'streams' | 'redirects' | 'mayBeEmpty' | 'findsOrNot'
>

/** Moves all that is not data into `others`, and returns what is left with its tags. */
function dataOf(shape: Shape, others: Shape[]): Shape | undefined {
  if (shape.kind === 'tagged') {
    const type = dataOf(shape.type, others)
    return type && { ...shape, type }
  }
  if (shape.kind === 'union') {
    const members = shape.members.flatMap((member) => dataOf(member, others) ?? [])
    const title = members.length === shape.members.length ? shape.title : undefined
    return members.length > 1 ? { kind: 'union', members, title } : members[0]
  }
  const isSent = shape.kind === 'builtin' && ['stream', 'download', 'redirect', 'reply'].includes(shape.name)
  if (!isSent && !['respond', 'view', 'iterable', 'bytes', 'null', 'undefined', 'never'].includes(shape.kind))
    return shape
  others.push(shape)
  return shape.kind === 'respond' ? dataOf(shape.value, others) : undefined
}

export function resolveResult(method: MethodInfo, resolver: Resolver, unusedCodecs: Set<string>): Returns {
  const others: Shape[] = []
  const data = dataOf(method.result, others)
  const resolve = (members: Shape[]): Model | undefined => {
    if (members.flatMap(alternatives).every(({ kind }) => kind === 'undefined')) return undefined
    const type: Shape = members.length === 1 ? (members[0] as Shape) : { kind: 'union', members }
    let model = selectFields(resolver.resolve({ name: '', type }, method.doc.at).model, method.doc)
    for (const [path, name] of codecTags(method).filter(([path]) => hasPath(model, path))) {
      model = replaceField(model, path, (old) => resolver.codec(name, isNullable(old)))
      unusedCodecs.delete(path)
    }
    return model
  }
  const kinds = new Set(others.map((shape) => (shape.kind === 'builtin' ? shape.name : shape.kind)))
  const value = resolve(data ? [data] : [])
  const item = resolve(others.flatMap((shape) => (shape.kind === 'iterable' ? shape.items : [])))
  const view = resolve(others.flatMap((shape) => (shape.kind === 'view' ? shape.value : [])))
  const binary = kinds.has('bytes') || kinds.has('stream') || kinds.has('download')
  const selection = ['only', 'omit', 'show'].find((name) => hasTag(method.doc, name))
  if (selection && !value && !item && !view) throw DeclarationError.ofTag(selection, `needs a result that has fields.`)
  if (value && item) {
    throw new DeclarationError(
      'A result is a value or an AsyncIterable, not either. Use two methods.',
      'FST_SVC_UNSUPPORTED_TYPE',
    )
  }
  const mayBeEmpty = kinds.has('null') || kinds.has('undefined')
  const givesSomething = Boolean(value ?? item) || binary || kinds.has('view')
  return {
    value,
    item,
    view,
    binary,
    streams: item !== undefined || kinds.has('stream') || kinds.has('download'),
    redirects: kinds.has('redirect'),
    mayBeEmpty,
    findsOrNot: givesSomething && mayBeEmpty,
  }
}

function statusOf({ doc, name }: MethodInfo, returns: Returns, { verbs }: Operation, { done }: Profile): number {
  const stated = tagText(doc, 'status')
  const hasBody = Boolean(returns.value ?? returns.item) || returns.binary
  if (stated !== undefined && (!/^2\d\d$/.test(stated) || (hasBody && /^20[45]$/.test(stated)))) {
    throw DeclarationError.ofTag('status', `needs a success status that fits the result, such as 202, not "${stated}".`)
  }
  if (done) return 200
  if (stated !== undefined) return Number(stated)
  if (!hasBody) return 204
  return wordsOf(name)[0] === 'create' && verbs[0] !== 'GET' ? 201 : 200
}

const CACHE_CONTROL = /^[\w-]+(?:=\d+)?(?:[, ]+[\w-]+(?:=\d+)?)*$/

function checkText(name: string, text: string | undefined, pattern: RegExp, example: string): string | undefined {
  if (text === undefined || pattern.test(text)) return text
  throw DeclarationError.ofTag(name, `needs something like ${example}, not "${text}".`)
}

export function planOutput(
  service: ServiceInfo,
  method: MethodInfo,
  returns: Returns,
  { operation, page, writes }: { operation: Operation; page: boolean; writes: boolean },
  settings: Settings,
): Output {
  const { doc } = method
  const reads = operation.verbs.includes('GET') && !writes
  const misplaced = ['cache', 'etag', 'jsvar'].find((name) => hasTag(doc, name) && writes)
  if (misplaced)
    throw DeclarationError.ofTag(misplaced, `applies to a method that reads. Remove it, or use @route GET.`)
  const cache = reads ? (tagText(doc, 'cache') ?? tagText(service.doc, 'cache')) : undefined
  const output = Object.assign({ offers: [] as Offer[] }, returns, {
    status: statusOf(method, returns, operation, settings.profile),
    produces: checkText('produces', tagText(doc, 'produces'), /^[\w.+-]+\/[\w.+-]+(?:; ?[ -~]+)?$/, 'text/html'),
    jsvar: checkText('jsvar', tagText(doc, 'jsvar'), /^[A-Za-z_$][\w$]*$/, 'settings'),
    cache: checkText('cache', cache, CACHE_CONTROL, 'max-age=60')?.replace(/[, ]+/g, ', '),
    etag: reads && (settings.etag || hasTag(doc, 'etag') || hasTag(service.doc, 'etag')),
  })
  if (output.jsvar && !output.value) throw DeclarationError.ofTag('jsvar', 'needs a result that is data.')
  output.offers = offersOf(output, page, settings)
  return output
}
