import { DeclarationError } from '../errors.ts'
import type { ServiceInfo } from '../manifest/manifest.ts'
import { isController, SERVICE_SUFFIX } from '../manifest/service-names.ts'
import { tagText, tagWords } from '../manifest/tags.ts'
import { camel, nounOf, plural, singular, wordsOf } from './names.ts'
import { checkPath } from './paths.ts'

interface Conventions {
  style?: 'action' | 'resource' | undefined
  compat?: 'redkale' | undefined
}

/** Where a service's routes go. */
export interface ServiceLayout {
  style: 'action' | 'resource'
  suffix: string
  /** The service's own word in URLs, and its folder of pages. */
  name: string
  base: string
  /** Its noun in each spelling that a method's name may hold. */
  nouns: string[][]
  /** Joins the words of a name. */
  separator: string
  compat: boolean
}

function ownLayout(service: ServiceInfo, { style: preferred, compat }: Conventions): ServiceLayout {
  const suffix = SERVICE_SUFFIX.exec(service.name)?.[0] ?? 'Service'
  const bySuffix = isController(service.name) ? 'resource' : (preferred ?? 'action')
  const usual = compat || suffix === 'Action' ? 'action' : bySuffix
  const style = tagText(service.doc, 'style') ?? usual
  if (style !== 'action' && style !== 'resource') {
    throw new DeclarationError(`@style is action or resource, not "${style}".`)
  }
  const noun = nounOf(service.name)
  const separator = compat ? '' : '-'
  const name = (style === 'resource' && !isController(service.name) ? plural(noun) : noun).join(separator)
  const path = tagText(service.doc, 'path')
  const base = path === undefined ? `/${name}` : checkPath(path.replace(/^\/?/, '/')).replace(/\/$/, '')
  return { style, suffix, name, base, nouns: [noun, plural(noun), singular(noun)], separator, compat: Boolean(compat) }
}

export function layoutOf(
  service: ServiceInfo,
  all: ServiceInfo[],
  options: Conventions,
  below: string[] = [],
): ServiceLayout {
  const own = ownLayout(service, options)
  if (below.includes(service.name)) {
    throw new DeclarationError(`@parent leads in a circle: ${below.join(', ')}. Remove one.`)
  }
  const names = tagWords(service.doc, 'parent').flatMap((word) => word.split('/').filter(Boolean))
  const prefixes = names.map((name, index) => {
    const parent = all.find((other) => other.name === name || ownLayout(other, options).name === name)
    // Only the outermost parent brings its own parents along.
    const layout =
      parent && (index === 0 ? layoutOf(parent, all, options, [...below, service.name]) : ownLayout(parent, options))
    const parameter = camel([...singular(parent ? nounOf(parent.name) : wordsOf(name)), 'id'])
    return `${layout?.base ?? checkPath(`/${name}`)}/:${parameter}`
  })
  return { ...own, base: prefixes.join('') + own.base }
}
