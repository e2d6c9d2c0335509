import type { Binding, Plan } from '../../plan/plan.ts'

/** The generated code has taken these. */
const OURS = ['options', 'server', 'lastOptions', 'queryKeyOf']

/** A type's name may be one of these once it begins in lower case. */
const RESERVED =
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof var void while with yield`.split(/\s+/)

/** A destructured parameter is called after its type, or else after its place in the request. */
function wantedName({ parameter, destructured, from, field }: Binding): string {
  if (!destructured) return parameter
  if (field.model.name) return field.model.name.replace(/^./, (first) => first.toLowerCase())
  return from === 'field' ? 'fields' : from
}

/** The plan, with a name for each parameter that the generated method can have. */
export function withArgumentsNamed(plan: Plan): Plan {
  const { input, pathNames } = plan
  const written = input.bindings.filter(({ destructured }) => !destructured).map(({ parameter }) => parameter)
  const taken = new Set([...OURS, ...RESERVED, ...pathNames, ...written])
  const bindings = input.bindings.map((binding) => {
    if (!binding.destructured && !OURS.includes(binding.parameter)) return binding
    const wanted = wantedName(binding)
    let parameter = wanted
    for (let count = 2; taken.has(parameter); count++) parameter = `${wanted}${count}`
    taken.add(parameter)
    return { ...binding, parameter }
  })
  return { ...plan, input: { ...input, bindings } }
}
