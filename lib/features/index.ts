// The one list of features. A file of its own in the build, since tsx rewrites each file that has an import().

import type { Feature } from '../api/feature.ts'
import type { BuiltIn } from '../plan/seam/built-in.ts'
import { adoptFeatures } from '../plan/seam/users-features.ts'
import { admin } from './admin/index.ts'
import { changes } from './changes/index.ts'
import { debug } from './debug/index.ts'
import { flows } from './flows/index.ts'
import { generate } from './generate/index.ts'
import { lists } from './lists/index.ts'
import { live } from './live/index.ts'
import { mcp } from './mcp/index.ts'
import { memo } from './memo/index.ts'
import { once } from './once/index.ts'
import { paging } from './paging/index.ts'
import { policies } from './policies/index.ts'
import { redkale } from './redkale/index.ts'
import { store } from './store/index.ts'
import { telemetry } from './telemetry/index.ts'

/**
 * In the order that a call passes them, from the outside in. Policies, and then a list's scope, run last of all. They
 * stand first so that they see every answer.
 */
export function featuresWith(own?: readonly Feature[]): BuiltIn[] {
  return [
    live,
    telemetry,
    lists,
    policies,
    ...adoptFeatures(own),
    once,
    flows,
    memo,
    changes,
    store,
    paging,
    redkale,
    admin,
    mcp,
    debug,
    generate,
  ]
}
