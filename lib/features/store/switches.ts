// Which services are disabled. A request reads a flag in this process, and the store is asked in the background.

import type { FastifyInstance } from 'fastify'
import type { Started } from '../../injection/start.ts'
import { StoreFailed } from './errors.ts'
import { CENTURY, POLL_INTERVAL, type Records } from './records.ts'

export interface Switches {
  /** Rejects, and changes nothing here, if the store fails. */
  set(name: string, disabled: boolean): Promise<void>
}

export function shareSwitches(services: Started[], records: Records, scope: FastifyInstance): Switches {
  const key = `disabled:${scope.prefix}`
  /** What was switched here, and is not yet in the store. */
  const unsent = new Map<string, { disabled: boolean }>()
  let known: string[] = []
  let queue: Promise<unknown> = Promise.resolve()

  /** One at a time, so that an earlier reading can't undo a later write. */
  function inTurn(work: () => Promise<void>): Promise<void> {
    const done = queue.then(work)
    queue = done.catch(() => {})
    return done
  }

  async function sync(asked: [string, { disabled: boolean }][] = [], tries = 20): Promise<void> {
    const changes = [...unsent, ...asked]
    const stored = await records.get(key)
    // The list is never removed, so a store without it has lost its data.
    const names = new Set<string>(stored === undefined ? known : JSON.parse(stored))
    for (const [name, { disabled }] of changes) {
      if (disabled) names.add(name)
      else names.delete(name)
    }
    const text = JSON.stringify([...names])
    const isStored = text === (stored ?? '[]') || (await records.swap(key, stored, text, CENTURY))
    if (!isStored && tries > 1) return sync(asked, tries - 1)
    if (!isStored) throw new StoreFailed('it keeps refusing to replace a value that it has just given.')
    known = [...names]
    for (const [name, change] of changes) if (unsent.get(name) === change) unsent.delete(name)
    for (const service of services) if (!unsent.has(service.info.name)) service.disabled = names.has(service.info.name)
  }

  let isFailing = false
  const follow = async (): Promise<void> => {
    try {
      await inTurn(() => sync())
      isFailing = false
    } catch (err) {
      if (!isFailing) scope.log.error({ err }, 'Which services are disabled is not shared until the store is back.')
      isFailing = true
    }
  }
  let timer: NodeJS.Timeout | undefined
  let isClosed = false
  const poll = async (): Promise<void> => {
    await follow()
    if (!isClosed) timer = setTimeout(poll, POLL_INTERVAL).unref()
  }
  for (const service of services) {
    service.onSwitch = () => {
      unsent.set(service.info.name, { disabled: service.disabled })
      if (timer) follow()
    }
  }
  // A replica that starts must not serve what the others have disabled.
  scope.addHook('onReady', poll)
  scope.addHook('preClose', async () => {
    isClosed = true
    clearTimeout(timer)
    await queue
  })
  return {
    set(name, disabled) {
      unsent.delete(name)
      return inTurn(() => sync([[name, { disabled }]]))
    },
  }
}
