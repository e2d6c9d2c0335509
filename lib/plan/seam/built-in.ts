import type { FastifyInstance } from 'fastify'
import type { Feature } from '../../api/feature.ts'
import type { ServicesOptions } from '../../api/options.ts'
import type { Services } from '../../api/services.ts'
import type { Instances } from '../../injection/instances.ts'
import type { Started } from '../../injection/start.ts'
import type { ServiceInfo } from '../../manifest/manifest.ts'
import type { RecordVocabulary, Vocabulary } from '../../manifest/vocabulary.ts'
import type { Check } from '../checks/values.ts'
import type { Plan, PlannedService } from '../plan.ts'
import type { Planner, Registration } from '../planner.ts'
import type { Addition } from './addition.ts'
import type { OwnRoute } from './own-route.ts'
import type { ParameterType, Profile } from './profile.ts'

/** What a built-in feature does for one registration. */
interface FeaturePlan {
  additionTo?(plan: Plan): Addition | undefined
  /** Runs once every feature has made its additions. */
  check?(): void
  /** Runs where there is a server. What only requests need is loaded here. */
  start?(scope: FastifyInstance, services: Started<PlannedService>[], instances: Instances): Promise<StartedFeature>
}

export interface StartedFeature extends Pick<FeaturePlan, 'additionTo'> {
  routes?: OwnRoute[]
}

/** The seam as built-in features have it. Only the members of `Feature` are public. */
export interface BuiltIn extends Feature {
  options?: Partial<Record<keyof ServicesOptions, Check>>
  /** Runs once each option is of the right kind. */
  checkOptions?(options: ServicesOptions): string[]
  /** Tags that it reads by itself. They are no guards, and a program may have had them as its own. */
  looseTags?: string[]
  /** Its names for `@use`, each with its options. One may stand as a bare word, and a stack passes them on. */
  uses?: Record<string, string[]>
  /** The types of parameters that it gives, by their names in a manifest. */
  types?: Record<string, ParameterType>
  records?: RecordVocabulary
  /** Gives the services as the conventions are to see them. A fault goes into the doc that it is about. */
  prepare?(registration: Registration): ServiceInfo[]
  profileOf?(options: ServicesOptions): Profile | undefined
  /** Packages that are imported like the user's own modules, so that only a bundle that needs one has it. */
  importsOf?(registration: Registration): { module: string }[]
  /** Its members of `app.services`, which are there also where it is off. */
  membersOf?(app: FastifyInstance): Partial<Services>
  /** Runs when every operation has its plan, and the additions of the features before it. Undefined if it is off. */
  planServices?(services: PlannedService[], planner: Planner): FeaturePlan | undefined
}

export const gather = <Value>(
  features: BuiltIn[],
  partOf: (feature: BuiltIn) => Record<string, Value> | undefined,
): Record<string, Value> => Object.assign({}, ...features.map(partOf))

export function vocabularyOf(features: BuiltIn[]): Vocabulary {
  const tags = Object.entries(gather(features, (each) => each.tags))
  const types = Object.entries(gather(features, (each) => each.types))
  return {
    tags: Object.fromEntries(tags.map(([name, { on }]) => [name, [...on].sort()])),
    types: Object.fromEntries(
      types.map(([builtin, { name, compose }]) => [name, { builtin, isSent: compose !== undefined }]),
    ),
    records: features.find(({ records }) => records)?.records,
  }
}
