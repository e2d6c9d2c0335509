export const SERVICE_SUFFIX = /(ServiceImpl|Service|Controller|Resource|Action)$/

/** The names that are usually internal where there are controllers. */
export const INTERNAL_SUFFIX = /Service(?:Impl)?$/

/** Its name says that it is a resource, with the URLs of one. */
export const isController = (name: string): boolean => /(?:Controller|Resource)$/.test(name)

/** It has both classes that are plainly meant for HTTP and ones that are usually internal. */
export function mixedKindsOf<Service extends { name: string }>(
  services: Service[],
): { exposed: Service; internal: Service } | undefined {
  const exposed = services.find(({ name }) => isController(name) || name.endsWith('Action'))
  const internal = services.find(({ name }) => INTERNAL_SUFFIX.test(name))
  return exposed && internal && { exposed, internal }
}
