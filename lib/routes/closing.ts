// What `app.close()` waits for, and for how long.
import type { FastifyInstance } from 'fastify'
import { beforeOnClose } from '../api/close-order.ts'
import type { OpenCalls } from './call-life.ts'
import { idleCloser } from './connection.ts'
import { GRACE, type OpenStreams } from './response/open-streams.ts'

/** The longest that a timer can wait. */
const LONGEST = 2 ** 31 - 1

/** Gives the calls their time, then their signals and a moment more, and then gives them up. */
function countDown(calls: OpenCalls, time: number): { overdue: Promise<void>; cancel(): void } {
  let timer: NodeJS.Timeout
  const overdue = new Promise<void>((resolve) => {
    const giveUp = (): void => {
      for (const life of [...calls.lives]) life.abandon()
      resolve()
    }
    const warn = (): void => {
      calls.isOver = true
      for (const life of [...calls.lives]) life.abort()
      timer = setTimeout(giveUp, GRACE)
    }
    timer = setTimeout(warn, Math.min(time, LONGEST))
  })
  return { overdue, cancel: () => clearTimeout(timer) }
}

export function closeGracefully(scope: FastifyInstance, calls: OpenCalls, streams: OpenStreams, time: number): void {
  const closeWhenIdle = idleCloser(scope)
  let deadline: ReturnType<typeof countDown> | undefined

  async function wait(): Promise<void> {
    deadline ??= countDown(calls, time)
    const idle = new Promise<void>((resolve) => {
      calls.onIdle = resolve
    })
    if (calls.lives.length > 0) await Promise.race([idle, deadline.overdue])
    calls.isOver = true
    deadline.cancel()
    if (!(await streams.stopped())) scope.log.warn('The generator of a stream was still running when the server closed')
  }

  beforeOnClose(scope, wait)
  scope.addHook('preClose', async () => {
    deadline = countDown(calls, time)
    streams.close()
    closeWhenIdle()
  })
}
