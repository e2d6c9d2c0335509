import type { FastifyInstance } from 'fastify'

/**
 * Runs a step once the server has closed, and before every `onClose` hook, since one that the host adds after us may
 * close its database. Steps run last to first, as those hooks do.
 */
export function beforeOnClose(scope: FastifyInstance, step: () => Promise<void>): void {
  let running: Promise<void> | undefined
  const runOnce = (): Promise<void> => {
    running ??= step()
    return running
  }
  scope.addHook('onClose', runOnce)
  // By now addHook takes no more. Avvio, whose method this is, does.
  scope.addHook('preClose', async () => void (scope as { onClose?(hook: typeof step): void }).onClose?.(runOnce))
}
