// Decides a method's verbs and URLs.

import { type Operation, VERBS, type Verb } from '../api/operation.ts'
import { DeclarationError } from '../errors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import { isController } from '../manifest/service-names.ts'
import { alternatives } from '../manifest/shapes.ts'
import { hasTag, tagTexts } from '../manifest/tags.ts'
import { accessOf } from './access.ts'
import { type Signature, sourcesOf, unplaced } from './arguments.ts'
import { verbsOf, withoutNoun, wordsOf } from './names.ts'
import { checkPath, parametersOf } from './paths.ts'
import type { Route, ServiceLayout } from './service-layout.ts'

const RESOURCE = new Map<string, [name: string, verb: Verb, path: string]>([
  ['index', ['index', 'GET', '']],
  ['create', ['create', 'POST', '']],
  ['show', ['show', 'GET', '/:id']],
  ['update', ['update', 'PUT', '/:id']],
  ['patch', ['patch', 'PATCH', '/:id']],
  ['destroy', ['destroy', 'DELETE', '/:id']],
  ['delete', ['delete', 'DELETE', '/:id']],
  ['new', ['new', 'GET', '/new']],
  ['edit-new', ['new', 'GET', '/new']],
  ['new-resource', ['new', 'GET', '/new']],
  ['edit', ['edit', 'GET', '/:id/edit']],
])
const SYNONYMS = new Map(Object.entries({ query: 'index', list: 'index', find: 'show', get: 'show', remove: 'delete' }))

const actionOf = (method: string, layout: ServiceLayout): string => withoutNoun(wordsOf(method), layout.nouns).join('-')

/** The verbs that a method's name alone gives it. */
export function namedVerbs({ method }: Signature): Verb[] {
  const returnsNothing = alternatives(method.result).every(({ kind }) => kind === 'undefined')
  return verbsOf(wordsOf(method.name), returnsNothing)
}

/** What follows the action in the path. */
function argumentPath(signature: Signature, layout: ServiceLayout, taken: string): string {
  const { method } = signature
  const open = unplaced(signature).filter(({ name }) => !parametersOf(taken).includes(name))
  const scalars = open.filter(({ traits }) => traits.kind === 'scalar')
  if (hasTag(method.doc, 'segments')) {
    const rest = open.some(({ rest, traits }) => rest && traits.kind === 'list') ? '/*' : ''
    return scalars.map(({ name, traits }) => `/:${name}${traits.optional ? '?' : ''}`).join('') + rest
  }
  const required = scalars.filter(({ traits }) => !traits.optional)
  if (required.some(({ name }) => name === layout.key)) return `/:${layout.key}`
  const isLookup = layout.style === 'action' && ['find', 'delete'].includes(wordsOf(method.name)[0] ?? '')
  const isList = signature.typed.includes('composed')
  return isLookup && !isList && open.length === 1 && required[0] ? `/:${required[0].name}` : ''
}

function actionRoute(signature: Signature, layout: ServiceLayout, action: string, isNamed: boolean): Route {
  const name = isNamed ? action : action.replaceAll('-', layout.naming.separator ?? '-')
  const start = layout.suffix === 'Action' && name === 'execute' ? layout.base : `${layout.base}/${name}`
  const url = start + argumentPath(signature, layout, start)
  const verbs = namedVerbs(signature)
  // Otherwise no request could change one field without resetting those that have a default.
  const hasDefaults = signature.parameterTraits.some((traits) => traits?.hasDefaults)
  if (verbs[0] === 'PUT' && hasDefaults && isPartial(signature, url)) verbs.push('PATCH')
  return layout.naming.changeAction?.({ name, verbs, url }, signature) ?? { name, verbs, url }
}

function isPartial(signature: Signature, url: string): boolean {
  return sourcesOf(signature, url, false).every(({ from, spread }, index) => {
    const traits = signature.parameterTraits[index]
    if (!traits || (from !== 'body' && from !== 'field')) return true
    if (from === 'field' && !spread) return traits.optional
    const fields = [...traits.fields]
    return traits.kind === 'object' && fields.every(([name, optional]) => optional || parametersOf(url).includes(name))
  })
}

function resourceRoute(signature: Signature, layout: ServiceLayout, action: string, service: ServiceInfo): Route {
  const named = namedVerbs(signature)
  // A finder that returns nothing is no read, whatever its name.
  const synonym = isController(service.name) || named[0] === 'POST' ? undefined : SYNONYMS.get(action)
  const standard = RESOURCE.get(synonym ?? action)
  if (standard) {
    const [name, verb, path] = standard
    const start = layout.base + path.replace('/:id', () => (layout.isSingle ? '' : `/:${layout.key}`))
    const url = hasTag(signature.method.doc, 'segments') ? start + argumentPath(signature, layout, start) : start
    const hasPatch = (): boolean => service.methods.some((method) => actionOf(method.name, layout) === 'patch')
    const alsoPatch = verb === 'PUT' && !hasPatch() && isPartial(signature, url)
    return { name, url, verbs: alsoPatch ? ['PUT', 'PATCH'] : [verb] }
  }
  const { base, key } = layout
  const hasKey = unplaced(signature).some(
    ({ name, traits }) => name === key && traits.kind === 'scalar' && !traits.optional,
  )
  const start = `${base}${hasKey && !base.includes(`/:${key}`) ? `/:${key}` : ''}/${action}`
  return { name: action, verbs: named, url: start + argumentPath(signature, layout, start) }
}

function taggedRoute(text: string, usual: Route, signature: Signature, layout: ServiceLayout): Route {
  const [, list = '', path] = /^([A-Z]+(?:\s*[,|]\s*[A-Z]+)*)(?:\s+(\S+))?$/.exec(text) ?? []
  const verbs = list.split(/\s*[,|]\s*/) as Verb[]
  if (!verbs.every((verb) => VERBS.includes(verb))) {
    throw DeclarationError.ofTag('route', `takes a verb (${VERBS.join(', ')}) and perhaps a path, not "${text}".`)
  }
  if (path === undefined) return { ...usual, verbs }
  const start = path.startsWith('/') ? path : `${layout.base}/${path}`
  const segments = hasTag(signature.method.doc, 'segments') && !start.endsWith('*')
  return { ...usual, verbs, url: segments ? start.replace(/\/$/, '') + argumentPath(signature, layout, start) : start }
}

/** One operation for each route to the method. */
export function operationsOf(service: ServiceInfo, signature: Signature, layout: ServiceLayout): Operation[] {
  const { name: method, doc } = signature.method
  const names = tagTexts(doc, 'name')
  // JSDoc has a @name of its own, which only repeats the method's.
  if (names.some((name) => name.includes('#') || (name === method && name !== actionOf(method, layout)))) {
    throw DeclarationError.ofTag(
      'name',
      'sets the action in the URL. If this one only documents the method, remove it; otherwise use @route.',
    )
  }
  const conventional = (names.length > 0 ? names : [actionOf(method, layout)]).map((action) =>
    layout.style === 'resource'
      ? resourceRoute(signature, layout, action, service)
      : actionRoute(signature, layout, action, names.length > 0),
  )
  const tagged = tagTexts(doc, 'route').flatMap((text) =>
    conventional.map((route) => taggedRoute(text, route, signature, layout)),
  )
  const routes = new Map((tagged.length > 0 ? tagged : conventional).map((route) => [route.verbs + route.url, route]))
  return [...routes.values()].map(({ name, verbs, url }, index) => ({
    id: `${service.name}.${method}${index === 0 ? '' : `_${index + 1}`}`,
    service: service.name,
    method,
    name,
    verbs,
    url: checkPath(url || '/'),
    ...accessOf(service.doc, doc, layout.naming.isPublicByDefault ?? false),
    source: doc.at,
  }))
}
