// Where the keys of `provide` may not go where they were meant to.
import type { Problem } from '../errors.ts'
import { nearest } from '../manifest/spelling.ts'
import type { Argument, Component } from './graph.ts'

interface Taker extends Argument {
  owner: Component
}

function takersOf(key: string, components: Component[]): Taker[] {
  return components.flatMap((owner) =>
    owner.arguments.flatMap((each) =>
      each.supply.from === 'provide' && each.supply.key === key ? { ...each, owner } : [],
    ),
  )
}

const describe = ({ owner, parameter: { name, type, at } }: Taker): string =>
  `${name}: ${type} of ${owner.info.name} (${at})`

function rivalsAmong([first, ...others]: Taker[]): [Taker, Taker] | undefined {
  const other = others.find(({ parameter }) => parameter.typeId !== first?.parameter.typeId)
  return first && other && [first, other]
}

/** `spare` are the keys that would be taken by a class which `provide` has replaced. */
export function checkProvide(
  provide: object,
  components: Component[],
  spare: string[],
): { problems: Problem[]; warnings: string[] } {
  const problems: Problem[] = []
  const warnings: string[] = []
  const names = components.flatMap(({ info }) => info.parameters.flatMap(({ name, typeNames }) => [name, ...typeNames]))
  for (const key of Object.keys(provide)) {
    const takers = takersOf(key, components)
    // `Store<Issue>` and `Store<User>` are no more alike for being asked for under one name.
    const isOfOneName = ({ parameter }: Taker): boolean =>
      parameter.name !== key ||
      (parameter.typeNames.length > 0 && parameter.typeNames.at(-1) === takers[0]?.parameter.typeNames.at(-1))
    const clashing = rivalsAmong(takers.filter(isOfOneName))
    const defaulted = takers.find(({ parameter }) => parameter.hasDefault && parameter.name === key)
    const doubtful = rivalsAmong(takers) ?? (defaulted && takers.length > 1 ? takers.slice(0, 3) : undefined)
    if (clashing) {
      const message = `provide.${key} fits two types: ${clashing.map(describe).join(', and ')}. Give each parameter a name of its own, and use those as keys. A class that inherits its constructor must declare one for that.`
      problems.push({
        code: 'FST_SVC_INVALID_DEPENDENCY',
        message,
        at: clashing[1].parameter.at,
        subject: clashing[1].owner.path,
      })
    } else if (doubtful)
      warnings.push(
        `provide.${key} is given to ${doubtful.map(describe).join(', and to ')}. If one is not meant, rename it.`,
      )
    if (takers.length > 0 || spare.includes(key)) continue
    const meant = nearest(
      key,
      names.filter((name) => name !== key),
    )
    warnings.push(`provide.${key} is given to no constructor.${meant ? ` Did you mean ${meant}?` : ''}`)
  }
  return { problems, warnings }
}
