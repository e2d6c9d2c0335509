import type { Plan } from '../../plan/plan.ts'
import { takeName, wantedName } from '../../plan/routing/caller-names.ts'

/** The generated code has taken these. */
const OURS = ['options', 'server', 'lastOptions', 'queryKeyOf', '_changing']

/** A type's name may be one of these once it begins in lower case. */
const RESERVED =
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof var void while with yield`.split(/\s+/)

/** The plan, with a name for each parameter that the generated method can have. */
export function withArgumentsNamed(plan: Plan): Plan {
  const { input, pathNames } = plan
  const written = input.bindings.filter(({ destructured }) => !destructured).map(({ parameter }) => parameter)
  const taken = new Set([...OURS, ...RESERVED, ...pathNames, ...written])
  const bindings = input.bindings.map((binding) => {
    if (!binding.destructured && !OURS.includes(binding.parameter)) return binding
    return { ...binding, parameter: takeName(wantedName(binding), taken) }
  })
  return { ...plan, input: { ...input, bindings } }
}
