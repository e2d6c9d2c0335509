import type { ServicesOptions } from '../api/options.ts'
import type { Discovery } from '../discovery/discover.ts'
import type { Modules } from '../discovery/modules.ts'
import type { Graph } from '../injection/graph.ts'
import type { Direction, ServiceInfo } from '../manifest/manifest.ts'
import type { Environment } from '../schema/model/resolve/environment.ts'
import { Resolver } from '../schema/model/resolve/resolver.ts'
import { fillNotes } from '../schema/read/examples.ts'
import type { Findings } from './findings.ts'
import type { PlannedService } from './plan.ts'
import type { Settings } from './settings.ts'

/** One registration of the plugin, or one run of a command. */
export interface Registration extends Discovery {
  /** Those of the manifest that are to be served. */
  services: ServiceInfo[]
  modules: Modules
  options: ServicesOptions
  settings: Settings
  /** The host's prefix and ours together. */
  prefix: string
  /** No server will start. */
  isCommand?: boolean
  /** A command was given no options, so what they lack is no fault. */
  assumesOptions?: boolean
  /** A command's options have no `provide`, so the server may have that, `deps` or `create`. */
  mayBeWiredByHand?: boolean
}

/** What the commands of these names print, for a registration that is planned already. */
export type Generators = Record<
  'client' | 'openapi',
  (services: PlannedService[], registration: Registration) => Promise<string>
>

type Resolvers = Record<Direction, Resolver>

/** What every step of planning has at hand. */
export interface Planner extends Registration {
  findings: Findings
  graph: Graph
  /** They remember each type that they have resolved, and report its faults only that once. */
  resolvers: Resolvers
}

export function resolversFor({ manifest, modules, options, settings }: Registration, findings: Findings): Resolvers {
  const env: Environment = {
    types: manifest.types,
    codecs: options.codecs ?? {},
    validators: Object.keys(settings.validators),
    transforms: options.transforms ?? false,
    hasModule: (link) => modules.has(link),
    exportsOf: (link) => modules.exportsOf(link),
    fillNotes,
    report: (problem) => findings.report(problem),
    warn: (message, advice) => findings.warn(message, advice),
  }
  return { input: new Resolver(env, 'input'), output: new Resolver(env, 'output') }
}
