// The option `store`: what replicas share.

import type { FastifyInstance } from 'fastify'
import { must } from '../../plan/checks/values.ts'
import type { Registration } from '../../plan/planner.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import { propertyOf } from '../../schema/model/values.ts'
import type { Records } from './records.ts'
import type { Switches } from './switches.ts'

const hasMethods = (value: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof propertyOf(value, name) === 'function')

const records = new WeakMap<FastifyInstance, Records>()

/** Absent where no store is shared. */
export const switchesByScope: WeakMap<FastifyInstance, Switches> = new WeakMap()

/** One for each registration, made when a feature first needs it. */
export async function openRecords(scope: FastifyInstance, { options, settings }: Registration): Promise<Records> {
  const opened = records.get(scope) ?? new (await import('./records.ts')).Records(options.store, settings.limits, scope)
  records.set(scope, opened)
  return opened
}

export const store: BuiltIn = {
  name: 'store',
  options: {
    store: must(
      'a client of ioredis or node-redis, or an object with get, add, replace and remove',
      (value) => hasMethods(value, 'get', 'add', 'replace', 'remove') || hasMethods(value, 'get', 'eval'),
    ),
  },
  planServices: (_, planner) =>
    planner.options.store && {
      async start(scope, services) {
        const { shareSwitches } = await import('./switches.ts')
        switchesByScope.set(scope, shareSwitches(services, await openRecords(scope, planner), scope))
        return {}
      },
    },
}
