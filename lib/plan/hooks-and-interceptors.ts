import type { HookSet, Interceptor } from '../api/hooks.ts'
import type { Operation, Use } from '../api/operation.ts'
import { DeclarationError } from '../errors.ts'
import { suggest } from '../manifest/spelling.ts'
import type { NamedInterceptor, Plan } from './plan.ts'
import type { Planner } from './planner.ts'
import type { Settings } from './settings.ts'

type Named = Pick<Settings, 'hooks' | 'interceptors' | 'stacks' | 'builtInUses'>

/** The hook sets and interceptors that a name stands for. */
export function expandName(name: string, named: Named, within: string[] = []): string[] {
  const { hooks, interceptors, stacks, builtInUses } = named
  if (within.includes(name)) {
    throw new DeclarationError(
      `The stack ${name} contains itself: ${[...within, name].join(' > ')}.`,
      'FST_SVC_INVALID_OPTION',
    )
  }
  if (Object.hasOwn(hooks, name) || Object.hasOwn(interceptors, name)) return [name]
  const stack = Object.hasOwn(stacks, name) ? stacks[name] : undefined
  if (stack) return stack.flatMap((inner) => expandName(inner, named, [...within, name]))
  if (Object.hasOwn(builtInUses, name)) return [name]
  const hint = suggest(name, [hooks, interceptors, stacks, builtInUses].flatMap(Object.keys))
  throw new DeclarationError(`No hook set, interceptor or stack is named ${name}. ${hint}`, 'FST_SVC_UNKNOWN_NAME')
}

/** A bare word after a built-in name is that one's option, unless the user has given the word a meaning. */
export function withFlags(use: Operation['use'], { hooks, interceptors, stacks, builtInUses }: Named): Use[] {
  const isUsers = (name: string): boolean => [hooks, interceptors, stacks].some((group) => Object.hasOwn(group, name))
  const folded: Use[] = []
  for (const each of use) {
    const last = folded.at(-1)
    const flags = last && !isUsers(last.name) && Object.hasOwn(builtInUses, last.name) ? builtInUses[last.name] : []
    if (last && flags?.includes(each.name) && !isUsers(each.name))
      folded.splice(-1, 1, { name: last.name, options: { ...last.options, [each.name]: true, ...each.options } })
    else folded.push(each)
  }
  return folded
}

/** A name that comes twice runs once, in its first place, with the later options on top. */
export function planHooksAndInterceptors(
  { use, skip }: Pick<Operation, 'use' | 'skip'>,
  settings: Named & Pick<Settings, 'use'>,
): Pick<Plan, 'hooks' | 'interceptors' | 'builtInUses'> {
  // The user's own names win.
  const isBuiltIn = (name: string): boolean =>
    !Object.hasOwn(settings.hooks, name) && !Object.hasOwn(settings.interceptors, name)
  const chosen = new Map<string, Use['options']>()
  for (const { name, options } of [...settings.use.map((name): Use => ({ name, options: {} })), ...use]) {
    const names = expandName(name, settings)
    if (Object.keys(options).length > 0 && names.every((each) => Object.hasOwn(settings.hooks, each))) {
      throw new DeclarationError(`@use ${name} has options, which only an interceptor can receive.`)
    }
    for (const each of names) {
      // A stack's other options are for its other interceptors.
      const isFor = ([key]: [string, unknown]): boolean =>
        !isBuiltIn(each) || each === name || Boolean(settings.builtInUses[each]?.includes(key))
      const taken = Object.fromEntries(Object.entries(options).filter(isFor))
      chosen.set(each, Object.freeze({ ...chosen.get(each), ...taken }))
    }
  }
  for (const name of skip.flatMap((name) => expandName(name, settings))) chosen.delete(name)
  return {
    hooks: [...chosen.keys()].flatMap((name) => (Object.hasOwn(settings.hooks, name) && settings.hooks[name]) || []),
    interceptors: [...chosen].flatMap(([name, options]) => {
      const run = Object.hasOwn(settings.interceptors, name) && settings.interceptors[name]
      return run ? { name, run, options } : []
    }),
    builtInUses: new Map([...chosen].filter(([name]) => isBuiltIn(name))),
  }
}

/** Reports each name that an option gives, and that stands for nothing. */
export function checkNames(names: readonly string[] | undefined, { findings, settings }: Planner): void {
  for (const name of names ?? []) findings.attempt('options', '', () => expandName(name, settings))
}

/** Every interceptor of an operation, the outermost first. */
export function interceptorsOf({ additions, interceptors }: Plan): NamedInterceptor[] {
  return additions.reduceRight((inner, { feature: name, around, within, wrap }) => {
    const own = (run: Interceptor | undefined): NamedInterceptor[] => (run ? [{ name, run, options: {} }] : [])
    const wrapped = wrap ? inner.map((step) => ({ ...step, run: wrap(step.run, step.name) })) : inner
    return [...own(around), ...wrapped, ...own(within)]
  }, interceptors)
}

/** Every hook set of an operation, in the order that they run. */
export function hookSetsOf({ additions, hooks }: Plan): HookSet[] {
  const last = additions.toReversed().flatMap(({ lastHooks = [] }) => lastHooks)
  return [...additions.flatMap((each) => each.hooks ?? []), ...hooks, ...last]
}
