import type { FastifyInstance } from 'fastify'

const NAMES = [
  'caseSensitive',
  'ignoreTrailingSlash',
  'ignoreDuplicateSlashes',
  'maxParamLength',
  'useSemicolonDelimiter',
] as const

export type RouterOptions = Pick<FastifyInstance['initialConfig'], (typeof NAMES)[number]>

/** The settings by which the host matches URLs. They may stand in `routerOptions` or, as of old, beside it. */
export function routerOptionsOf({ initialConfig }: FastifyInstance): RouterOptions {
  const nested: RouterOptions = initialConfig.routerOptions ?? {}
  return Object.fromEntries(NAMES.map((name) => [name, nested[name] ?? initialConfig[name]]))
}
