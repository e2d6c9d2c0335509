// Resolves shapes that are only looked at, and do not travel. Their faults are no one's concern.
import type { Member, Shape } from '../../../manifest/manifest.ts'
import type { Field, Model } from '../model.ts'
import type { Environment } from './environment.ts'

export interface SilentResolvers {
  resolveSilently(shape: Shape): Model
  withoutTags(shape: Shape): Model
}

type MakeResolver = (env: Environment) => { resolve(member: Member, at: string): Field }

/** A copy without tags and schemas. No key of a shape is a name of the user's. */
function stripped(shape: Shape): Shape {
  return JSON.parse(JSON.stringify(shape, (key, value) => (key === 'tags' || key === 'origin' ? undefined : value)))
}

export function silentResolvers(given: Environment, make: MakeResolver): SilentResolvers {
  const env = { ...given, report() {}, warn() {} }
  const types = Object.fromEntries(Object.entries(env.types).map(([name, shape]) => [name, stripped(shape)]))
  const [quiet, bare] = [make(env), make({ ...env, types })]
  return {
    resolveSilently: (type) => quiet.resolve({ name: '', type }, '').model,
    withoutTags: (type) => bare.resolve({ name: '', type: stripped(type) }, '').model,
  }
}
