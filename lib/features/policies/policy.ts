// A policy class, as the manifest has it.
import { withInjectedErrors } from '../../discovery/select-services.ts'
import { DeclarationError } from '../../errors.ts'
import type { Manifest, Member, MethodInfo, ServiceInfo } from '../../manifest/manifest.ts'
import { builtinOf } from '../../manifest/shapes.ts'
import { suggest } from '../../manifest/spelling.ts'
import type { RecordVocabulary } from '../../manifest/vocabulary.ts'

export const RECORDS: RecordVocabulary = {
  marker: 'Authorized',
  word: '~record',
  rows: 'list',
  suffix: 'Policy',
  tags: { can: ['method', 'service'], policy: ['method', 'service'] },
}

const NO_RULES = ['load', 'scope']

export interface Policy {
  info: ServiceInfo
  load: MethodInfo | undefined
  scope: MethodInfo | undefined
  rules: Map<string, MethodInfo>
  /** The type that its rules take. */
  record: Pick<Member, 'typeId' | 'typeNames'>
}

export function refuse(message: string): never {
  throw new DeclarationError(message, 'FST_SVC_INVALID_RULE')
}

export const isRecord = ({ type }: Member): boolean => type.kind === 'builtin' && type.word === RECORDS.word

export const isList = ({ type }: Member): boolean => builtinOf(type) === RECORDS.rows

/** What a parameter takes from the request, whatever its name or place. */
export function builtinFor(member: Member): 'user' | 'request' | 'provided' | undefined {
  const builtin = isRecord(member) ? undefined : builtinOf(member.type)
  return builtin === 'user' || builtin === 'request' || builtin === 'provided' ? builtin : undefined
}

/** Where the policy's record goes, if the method loads it. */
export const firstOtherOf = ({ parameters }: MethodInfo): Member | undefined =>
  parameters.find((each) => !builtinFor(each))

function policyOf(info: ServiceInfo): Policy {
  const load = info.methods.find(({ name }) => name === 'load')
  const rules = new Map(info.methods.filter(({ name }) => !NO_RULES.includes(name)).map((rule) => [rule.name, rule]))
  const show = rules.get('show')
  const taken = [show, ...rules.values()].flatMap((rule) => (rule && firstOtherOf(rule)) ?? [])
  const record = (show && firstOtherOf(show)) ?? taken.find(({ typeId }) => typeId === load?.resultTypeId)
  return {
    info,
    load,
    scope: info.methods.find(({ name }) => name === 'scope'),
    rules,
    record: record ?? { typeId: load?.resultTypeId },
  }
}

export class Policies {
  readonly all: Policy[]
  readonly #assignable: Set<string>
  readonly #userTypes: Set<number | undefined>

  constructor({ services, companions = [], assignable }: Manifest) {
    this.all = companions.map((info) => policyOf(withInjectedErrors(info, {})))
    this.#assignable = new Set(assignable)
    const parameters = [...services, ...companions].flatMap(({ methods }) => methods.flatMap((each) => each.parameters))
    this.#userTypes = new Set(parameters.filter((each) => builtinFor(each) === 'user').map(({ typeId }) => typeId))
  }

  looksLikeUser({ name, typeId, typeNames = [] }: Member): boolean {
    return name === 'user' || typeNames.includes('User') || this.#userTypes.has(typeId)
  }

  fits(from: number | undefined, { typeId }: Pick<Member, 'typeId'>): boolean {
    return from === typeId || this.#assignable.has(`${from}>${typeId}`)
  }

  find(name: string): Policy | undefined {
    const [policy, other] = this.all.filter(({ info }) => info.name === name)
    if (policy && other)
      refuse(`Two classes are named ${name}: ${policy.info.doc.at} and ${other.info.doc.at}. Rename one.`)
    return policy
  }

  named(name: string): Policy {
    const hint = suggest(
      name,
      this.all.map(({ info }) => info.name),
    )
    return (
      this.find(name) ??
      refuse(
        `@policy takes a class that is exported from a file in dir, and whose name ends in Policy, not "${name}". ${hint}`,
      )
    )
  }

  /** That of a list's rows, if they have one. One that only has a scope takes no type, so its name decides. */
  ofRows(list: Member): Policy | undefined {
    const namesakes = (list.typeNames ?? []).flatMap((name) => this.find(`${name}Policy`) ?? [])
    if (namesakes.length === 0 && !this.all.some(({ record }) => record.typeId === list.typeId)) return undefined
    return namesakes.find(({ record }) => record.typeId === undefined) ?? this.ofRecord(list)
  }

  /** The class that is named after the type, and whose rules take that very type. */
  ofRecord({ name, typeId, typeNames = [] }: Member): Policy {
    const ofType = this.all.filter(({ record }) => record.typeId === typeId)
    const names = [...typeNames, ...ofType.flatMap(({ record }) => record.typeNames ?? [])].map(
      (each) => `${each}Policy`,
    )
    const [policy, other] = ofType.filter(({ info }) => names.includes(info.name))
    if (policy && !other) return policy
    if (ofType.length > 0) refuse(`Say which policy ${name} has, as in @policy ${ofType.at(-1)?.info.name}.`)
    const namesake = this.all.find(({ info }) => names.includes(info.name))?.info
    if (namesake)
      refuse(
        `The rules of ${namesake.name} (${namesake.doc.at}) do not take the very type of ${name}. A rule's user is named currentUser, and the next parameter is the record. Use one type in both, or say @policy ${namesake.name}.`,
      )
    return refuse(
      `${name} has no policy. Export a class ${names[0] ?? 'whose name ends in Policy'} from a file in dir, with load and show, or name one with @policy.`,
    )
  }
}
