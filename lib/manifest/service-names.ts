import type { ServiceInfo } from './manifest.ts'
import { isMeantAsService } from './tags.ts'

export const SERVICE_SUFFIX = /(ServiceImpl|Service|Controller|Resource|Action)$/

/** The names that are usually internal where there are controllers. */
export const INTERNAL_SUFFIX = /Service(?:Impl)?$/

export const mayBeInternal = ({ name, doc }: ServiceInfo): boolean =>
  INTERNAL_SUFFIX.test(name) && !isMeantAsService(doc)

/** Its name says that it is a resource, with the URLs of one. */
export const isController = (name: string): boolean => /(?:Controller|Resource)$/.test(name)

export const isMeantForHttp = (name: string): boolean => isController(name) || name.endsWith('Action')

/** It has both classes that are plainly meant for HTTP and ones that are usually internal. */
export function mixedKindsOf(services: ServiceInfo[]): { exposed: ServiceInfo; internal: ServiceInfo } | undefined {
  const exposed = services.find(({ name }) => isMeantForHttp(name))
  const internal = services.find(mayBeInternal)
  return exposed && internal && { exposed, internal }
}
