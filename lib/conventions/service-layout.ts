import type { Verb } from '../api/operation.ts'
import { DeclarationError } from '../errors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import { isController, SERVICE_SUFFIX } from '../manifest/service-names.ts'
import { tagText, tagWords } from '../manifest/tags.ts'
import type { Signature } from './arguments.ts'
import { isSingleResource, keyOf, type Parent, parameterOf } from './keys.ts'
import { nounOf, plural, singular, wordsOf } from './names.ts'
import { checkPath } from './paths.ts'

export interface Route {
  name: string
  verbs: Verb[]
  url: string
}

/** How names become routes, where that is not the usual way. */
export interface Naming {
  /** Of every class that has no `@style`. */
  style?: 'action'
  /** Joins the words of a name. */
  separator?: string
  isPublicByDefault?: boolean
  changeAction?(route: Route, signature: Signature): Route
}

interface Conventions {
  style?: 'action' | 'resource'
  profile: Naming
}

/** Where a service's routes go. */
export interface ServiceLayout {
  style: 'action' | 'resource'
  suffix: string
  /** The service's own word in URLs, and its folder of pages. */
  name: string
  base: string
  /** The parameter that says which row is meant. */
  key: string
  /** There is one for each user, so its URLs have no key. */
  isSingle: boolean
  parents: Parent[]
  /** Its noun in each spelling that a method's name may hold. */
  nouns: string[][]
  naming: Naming
}

function ownLayout(service: ServiceInfo, { style: preferred, profile: naming }: Conventions): ServiceLayout {
  const suffix = SERVICE_SUFFIX.exec(service.name)?.[0] ?? 'Service'
  const bySuffix = isController(service.name) ? 'resource' : (preferred ?? 'action')
  const usual = naming.style ?? (suffix === 'Action' ? 'action' : bySuffix)
  const style = tagText(service.doc, 'style') ?? usual
  if (style !== 'action' && style !== 'resource') {
    throw DeclarationError.ofTag('style', `is action or resource, not "${style}".`)
  }
  const noun = nounOf(service.name)
  const name = (style === 'resource' && !isController(service.name) ? plural(noun) : noun).join(naming.separator ?? '-')
  const path = tagText(service.doc, 'path')
  const base = path === undefined ? `/${name}` : checkPath(path.replace(/^\/?/, '/')).replace(/\/$/, '')
  const nouns = [noun, plural(noun), singular(noun)]
  const key = keyOf(service, style === 'resource')
  const isSingle = style === 'resource' && isSingleResource(service, key, nouns)
  return { style, suffix, name, base, key, isSingle, parents: [], nouns, naming }
}

export function layoutOf(
  service: ServiceInfo,
  all: ServiceInfo[],
  options: Conventions,
  below: string[] = [],
): ServiceLayout {
  const own = ownLayout(service, options)
  if (below.includes(service.name)) {
    throw DeclarationError.ofTag('parent', `leads in a circle: ${below.join(', ')}. Remove one.`)
  }
  const names = tagWords(service.doc, 'parent').flatMap((word) => word.split('/').filter(Boolean))
  const nearest = names.map((name, index) => {
    const parent = all.find((other) => other.name === name || ownLayout(other, options).name === name)
    // Only the outermost parent brings its own parents along.
    const layout =
      parent && (index === 0 ? layoutOf(parent, all, options, [...below, service.name]) : ownLayout(parent, options))
    const base = layout?.base ?? checkPath(`/${name}`)
    const noun = parent ? nounOf(parent.name) : wordsOf(name)
    return {
      base,
      key: layout?.key ?? 'id',
      noun,
      service: parent?.name,
      above: layout?.parents,
      isSingle: layout?.isSingle,
    }
  })
  const prefix = nearest
    .map((parent) => (parent.isSingle ? parent.base : `${parent.base}/:${parameterOf(parent)}`))
    .join('')
  return {
    ...own,
    base: prefix + own.base,
    parents: [...(nearest[0]?.above ?? []), ...nearest.filter(({ isSingle }) => !isSingle)],
  }
}
