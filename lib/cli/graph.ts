// `routes --graph`: who is given what.
import type { Argument, Component } from '../injection/graph.ts'

const SOURCES = {
  deps: 'deps, or else the Fastify instance',
  nothing: 'nothing',
  fastify: 'the Fastify instance',
  logger: 'a logger',
  user: 'the user',
  request: 'the request',
}

function sourceOf({ parameter, supply, component }: Argument): string {
  switch (supply.from) {
    case 'class':
      return component?.info.name ?? parameter.type
    case 'provide':
      return `provide.${supply.key}`
    case 'missing':
      return `provide.${supply.key} (needed)`
    case 'provided':
      return `the parameter ${parameter.word} of a feature`
    default:
      return SOURCES[supply.from]
  }
}

/** The services come first. */
export function printGraph(components: Component[], asJson: boolean | undefined): string {
  const listed = [
    ...components.filter(({ service }) => service),
    ...components.filter(({ service }) => !service).reverse(),
  ].map(({ info, service, isScoped, isWiredByHand, arguments: given }) => ({
    name: info.name,
    source: info.at,
    served: service !== undefined,
    scope: isScoped ? 'request' : 'shared',
    parameters: isWiredByHand ? null : given.map((each) => ({ name: each.parameter.name, gets: sourceOf(each) })),
  }))
  if (asJson) return `${JSON.stringify(listed, null, 2)}\n`
  const lines = listed.flatMap(({ name, source, served, scope, parameters }) => [
    [name, served && 'served', scope === 'request' && 'for each request', source].filter(Boolean).join('  '),
    ...(parameters?.map((each) => `  ${each.name}: ${each.gets}`) ?? ['  made by create, deps or services']),
  ])
  return `${lines.join('\n')}\n`
}
