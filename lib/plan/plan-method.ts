// The part of planning that is the same for all of a method's routes.

import type { Operation } from '../api/operation.ts'
import type { From, Signature } from '../conventions/arguments.ts'
import type { ServiceLayout } from '../conventions/service-layout.ts'
import { operationsOf } from '../conventions/urls.ts'
import { DeclarationError } from '../errors.ts'
import { INJECTED, type MethodInfo, type ServiceInfo } from '../manifest/manifest.ts'
import { builtinOf } from '../manifest/shapes.ts'
import type { Field } from '../schema/model/model.ts'
import { traitsOf } from './argument-traits.ts'
import { typeWarning } from './checks/result.ts'
import type { Findings } from './findings.ts'
import { codecTags, resolveParameters } from './input.ts'
import { resolveErrors } from './known-errors.ts'
import { type Returns, resolveResult } from './output.ts'
import type { KnownError } from './plan.ts'
import type { Planner } from './planner.ts'
import type { Settings } from './settings.ts'

/** A method with its types resolved, and the operations that the conventions give it. */
export interface ResolvedMethod extends Signature {
  service: ServiceInfo
  layout: ServiceLayout
  /** For each parameter that the client sends. */
  fields: (Field | undefined)[]
  returns: Returns
  errors: KnownError[]
  operations: Operation[]
}

/** The plugin supplies the user, the request and the like, so a tag on such a parameter would do nothing. */
function checkSuppliedParameters({ parameters }: MethodInfo, findings: Findings): void {
  for (const { doc, type, name } of parameters) {
    const builtin = builtinOf(type)
    if (builtin === undefined || builtin === 'file') continue
    if (doc) findings.adopt(doc)
    // These are results. As parameters they are refused when they are resolved.
    if (['stream', 'download', 'redirect'].includes(builtin)) continue
    const stray = doc?.tags?.find((tag) => tag.name !== 'initializer' && tag.name !== 'deprecated')
    if (stray)
      throw DeclarationError.ofTag(
        stray.name,
        `has no effect on ${name}, which the plugin supplies.`,
        'FST_SVC_MISPLACED_TAG',
      )
  }
}

function sourceByType(builtin: string | undefined, { parameterTypes }: Settings): From | undefined {
  const type = builtin === undefined ? undefined : parameterTypes[builtin]
  if (type) return type.compose ? 'composed' : 'supplied'
  return INJECTED.find((name) => name === builtin)
}

export function resolveMethod(
  service: ServiceInfo,
  method: MethodInfo,
  layout: ServiceLayout,
  planner: Planner,
): ResolvedMethod {
  const { findings, resolvers } = planner
  findings.adopt(method.doc)
  checkSuppliedParameters(method, findings)
  const unusedCodecs = new Set(codecTags(method).map(([path]) => path))
  const typed = method.parameters.map(({ type }) => sourceByType(builtinOf(type), planner.settings))
  const fields = resolveParameters({ method, typed }, resolvers.input, unusedCodecs)
  const returns = resolveResult(method, resolvers.output, unusedCodecs)
  const [unusedPath] = unusedCodecs
  if (unusedPath !== undefined)
    throw DeclarationError.ofTag('codec', `names ${unusedPath}, which is no parameter or field of this method.`)
  const warning = typeWarning(method, returns)
  if (warning) findings.warn(`${method.doc.at} ${service.name}.${method.name} ${warning}`)
  if (resolvers.output.conceals(method.result)) {
    throw new DeclarationError(
      'The type of this result is tagged or marked as never sent, or is a list or a spread of such a value. Return an object with the fields to send.',
    )
  }
  const signature = { method, typed, parameterTraits: fields.map((field) => field && traitsOf(field)) }
  const errors = resolveErrors(method, planner)
  const operations = operationsOf(service, signature, layout)
  return { service, layout, fields, returns, errors, operations, ...signature }
}
