// What importing the plugin does for its process (lib/ticks.ts). Every server here gets it, so that it decides no race.
import { executionAsyncResource } from 'node:async_hooks'

export const kept: object[] = []

if (process.argv[2] !== 'slow-ticks') process.nextTick(() => kept.push(executionAsyncResource()))
