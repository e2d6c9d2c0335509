// Where each argument of a policy's `load` or rule comes from.
import type { Member, MethodInfo } from '../../manifest/manifest.ts'
import { alternatives } from '../../manifest/shapes.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Planner } from '../../plan/planner.ts'
import type { Field } from '../../schema/model/model.ts'
import { builtinFor, firstOtherOf, isRecord, type Policies, type Policy, refuse } from './policy.ts'
import { keyParameterOf, type Level, type Records } from './records.ts'

export type Source =
  | { from: 'user' | 'request' | 'nothing' }
  | { from: 'provided'; word: string }
  /** `argument` is what the method is given at that position, and `key` what was there before a record was loaded. */
  | { from: 'argument' | 'key'; index: number; name: string }
  /** A part of the URL that the method does not take. */
  | { from: 'path'; name: string; field: Field }

/** One call of a policy's method. */
export interface Question {
  policy: Policy
  method: MethodInfo
  sources: Source[]
}

export const nameOf = ({ policy, method }: Pick<Question, 'policy' | 'method'>): string =>
  `${policy.info.name}.${method.name}`

const isStructure = ({ type }: Member): boolean =>
  alternatives(type).some(({ kind }) => kind === 'ref' || kind === 'object' || kind === 'class' || kind === 'schema')

/** Plans the questions of one operation. */
export class Questions {
  readonly #plan: Plan
  readonly #records: Records
  readonly #policies: Policies
  readonly #planner: Planner

  constructor(plan: Plan, records: Records, policies: Policies, planner: Planner) {
    this.#plan = plan
    this.#records = records
    this.#policies = policies
    this.#planner = planner
  }

  load(level: Level): Question {
    const policy = level.policy as Policy
    const method = policy.load as MethodInfo
    const above = this.#records.levels.slice(0, this.#records.levels.indexOf(level))
    const sources = method.parameters.map((member): Source => {
      if (member === keyParameterOf(level)) return { from: 'key', index: level.index as number, name: level.key }
      const isAbove = above.some(({ key }) => key === member.name)
      const source = builtinSourceOf(member) ?? (isAbove ? this.#byName(member, { policy, method }) : undefined)
      if (source || member.optional) return source ?? { from: 'nothing' }
      return refuse(
        `${where({ policy, method })} takes ${member.name}, which is no key of a @parent here. Make it optional, or remove it.`,
      )
    })
    return { policy, method, sources }
  }

  /** `takesInput`: it may be given the method's other arguments. `isLoaded` says which records are there by then. */
  rule(level: Level, method: MethodInfo, takesInput = true, isLoaded = (_: Level): boolean => true): Question {
    const policy = level.policy as Policy
    const asked = { policy, method }
    const { levels, parameters } = this.#records
    const first = firstOtherOf(method)
    const isAtHand = (source: Source): boolean => {
      if (source.from !== 'argument') return true
      const holder = levels.find(({ index }) => index === source.index)
      return holder ? isLoaded(holder) : takesInput || levels.some(({ key }) => key === source.name)
    }
    const sources = method.parameters.map((member): Source => {
      const builtin = builtinSourceOf(member)
      if (builtin) return builtin
      const isTheRecord = member === first && level.index !== undefined
      const named = isTheRecord ? undefined : this.#byName(member, asked)
      const mayBeMeantAsUser = isTheRecord ? this.#policies.looksLikeUser(member) : named && member.name === 'user'
      if (mayBeMeantAsUser && !method.parameters.some((each) => builtinFor(each) === 'user'))
        refuse(
          `${where(asked)} would be given ${isTheRecord ? 'the record' : 'an argument'} as ${member.name}. If that is to be the user, name it currentUser. If not, add currentUser beside it.`,
        )
      if (
        isTheRecord &&
        method.name === 'create' &&
        parameters.some((each) => each.name === member.name && !isRecord(each))
      )
        refuse(
          `${where(asked)} would be given the stored record as ${member.name}, and not the argument of that name. Give this method a rule of its own.`,
        )
      if (isTheRecord) return this.#record(level, member, asked)
      if (member === first && (named || !member.optional) && this.#wantsRecord(level, member, method))
        refuse(
          `${where(asked)} needs a record, which this method does not load. Take it as an Authorized parameter, in place of ${level.key}.`,
        )
      if (named?.from === 'argument' && named.index === level.index)
        refuse(
          `${where(asked)} would be given the record twice, as ${first?.name} and as ${member.name}. The user's parameter is named currentUser.`,
        )
      if (named && isAtHand(named)) return named
      const misnamed = parameters.find(
        (each) =>
          each.typeId === member.typeId &&
          isStructure(each) &&
          !method.parameters.some(({ name }) => name === each.name),
      )
      if (misnamed && takesInput && !named)
        refuse(
          `${where(asked)} would not see ${misnamed.name}, since it calls that ${member.name}. Give the two one name.`,
        )
      if (member.optional) return { from: 'nothing' }
      return refuse(
        `${where(asked)} takes ${member.name}, and this method has no parameter of that name. Rename one, or make it optional.`,
      )
    })
    return { ...asked, sources }
  }

  #record(level: Level, member: Member, asked: Asked): Source {
    if (this.#policies.fits(asked.policy.load?.resultTypeId, member))
      return { from: 'argument', index: level.index as number, name: member.name }
    return refuse(
      `${where(asked)} is given the record as ${member.name}, which has another type. Put the ${level.noun} first: only currentUser, by that name, can stand before it.`,
    )
  }

  /** Otherwise the rule would judge the record by what the client says of it. Only `create` has nothing else to go by. */
  #wantsRecord({ policy, key }: Level, member: Member, { name }: MethodInfo): boolean {
    const { load, record } = policy as Policy
    if (name === 'create' || !(isStructure(member) || isRecord(member))) return false
    const { operation, pathNames, input } = this.#plan
    const isAboutOne =
      pathNames.includes(key) || input.bindings.some((each) => each.key === key) || name !== operation.method
    return member.typeId === record.typeId || (isAboutOne && this.#policies.fits(load?.resultTypeId, member))
  }

  #byName(member: Member, asked: Asked): Source | undefined {
    const { name } = member
    const { levels, parameters } = this.#records
    const index = parameters.findIndex((each) => each.name === name)
    const given = parameters[index]
    if (given && (!this.#policies.fits(given.typeId, member) || (given.optional && !member.optional)))
      refuse(`${where(asked)} takes ${name}, and this method's ${name} does not fit its type, or may be left out.`)
    if (given) return { from: 'argument', index, name }
    const loaded = levels.find(({ key }) => key === name)?.index
    if (loaded !== undefined) return { from: 'key', index: loaded, name }
    if (!this.#plan.pathNames.includes(name)) return undefined
    return { from: 'path', name, field: this.#planner.resolvers.input.resolve(member, asked.method.doc.at) }
  }
}

type Asked = Pick<Question, 'policy' | 'method'>

const where = (asked: Asked): string => `${nameOf(asked)} (${asked.method.doc.at})`

function builtinSourceOf(member: Member): Source | undefined {
  const builtin = builtinFor(member)
  if (builtin !== 'provided') return builtin && { from: builtin }
  return { from: builtin, word: alternatives(member.type).find((each) => each.kind === 'builtin')?.word ?? '' }
}
