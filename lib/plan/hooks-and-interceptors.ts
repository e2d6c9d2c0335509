import type { Operation, Use } from '../api/operation.ts'
import { DeclarationError } from '../errors.ts'
import { suggest } from '../manifest/spelling.ts'
import type { Plan } from './plan.ts'
import type { Settings } from './settings.ts'

type Named = Pick<Settings, 'hooks' | 'interceptors' | 'stacks'>

const ONCE = 'once'

/** The hook sets and interceptors that a name stands for. */
export function expandName(name: string, named: Named, within: string[] = []): string[] {
  const { hooks, interceptors, stacks } = named
  if (within.includes(name)) {
    throw new DeclarationError(
      `The stack ${name} contains itself: ${[...within, name].join(' > ')}.`,
      'FST_SVC_INVALID_OPTION',
    )
  }
  if (Object.hasOwn(hooks, name) || Object.hasOwn(interceptors, name)) return [name]
  const stack = Object.hasOwn(stacks, name) ? stacks[name] : undefined
  if (stack) return stack.flatMap((inner) => expandName(inner, named, [...within, name]))
  if (name === ONCE) return [name]
  const hint = suggest(name, [...[hooks, interceptors, stacks].flatMap(Object.keys), ONCE])
  throw new DeclarationError(`No hook set, interceptor or stack is named ${name}. ${hint}`, 'FST_SVC_UNKNOWN_NAME')
}

/** A name that comes twice runs once, in its first place, with the later options on top. */
export function planHooksAndInterceptors(
  { use, skip }: Pick<Operation, 'use' | 'skip'>,
  settings: Settings,
): Pick<Plan, 'hooks' | 'interceptors'> & { once: Use['options'] | undefined } {
  // The user's own `once` wins.
  const isBuiltIn = (name: string): boolean =>
    !Object.hasOwn(settings.hooks, name) && !Object.hasOwn(settings.interceptors, name)
  const chosen = new Map<string, Use['options']>()
  for (const { name, options } of [...settings.use.map((name) => ({ name, options: {} })), ...use]) {
    const names = expandName(name, settings)
    if (Object.keys(options).length > 0 && names.every((each) => Object.hasOwn(settings.hooks, each))) {
      throw new DeclarationError(`@use ${name} has options, which only an interceptor can receive.`)
    }
    for (const each of names) {
      // A stack's other options are for its other interceptors.
      const taken = isBuiltIn(each) && each !== name ? ('ttl' in options ? { ttl: options.ttl } : {}) : options
      chosen.set(each, Object.freeze({ ...chosen.get(each), ...taken }))
    }
  }
  for (const name of skip.flatMap((name) => expandName(name, settings))) chosen.delete(name)
  return {
    hooks: [...chosen.keys()].flatMap((name) => (Object.hasOwn(settings.hooks, name) && settings.hooks[name]) || []),
    interceptors: [...chosen].flatMap(([name, options]) => {
      const run = Object.hasOwn(settings.interceptors, name) && settings.interceptors[name]
      return run ? { run, options } : []
    }),
    once: chosen.has(ONCE) && isBuiltIn(ONCE) ? chosen.get(ONCE) : undefined,
  }
}

/** For a command that was given no options, and so knows no name but this one. */
export function onceAlone({ use, skip }: Operation, settings: Settings): Use['options'] | undefined {
  const own = { use: use.filter(({ name }) => name === ONCE), skip: skip.filter((name) => name === ONCE) }
  return planHooksAndInterceptors(own, settings).once
}
