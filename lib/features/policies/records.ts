// Which record each `Authorized` parameter is. The conventions then see its key in its place.
import { type Parent, parameterOf } from '../../conventions/keys.ts'
import { camel, singular } from '../../conventions/names.ts'
import { layoutOf, type ServiceLayout } from '../../conventions/service-layout.ts'
import { DeclarationError } from '../../errors.ts'
import type { Doc, Member, MethodInfo, ServiceInfo } from '../../manifest/manifest.ts'
import { mergeDocs, tagTexts, tagWords } from '../../manifest/tags.ts'
import { capitalized } from '../../manifest/wording.ts'
import type { Settings } from '../../plan/settings.ts'
import { builtinFor, isList, isRecord, type Policies, type Policy, refuse } from './policy.ts'

/** One level of a route's URL: a parent, or the service itself. */
export interface Level {
  /** `team` */
  noun: string
  /** The name of its key here, as `teamId`, and in its own routes, as `id`. */
  key: string
  ownKey: string
  policy: Policy | undefined
  /** The position of the parameter that is its record, if the method loads that. */
  index: number | undefined
}

/** What a method of a service that takes records is about. */
export interface Records {
  /** The outermost first, and the service's own last. */
  levels: Level[]
  /** As the method declares them. */
  parameters: Member[]
  /** Whose `scope` bounds its list, if it has one that is bounded. */
  scopedBy: Policy | undefined
}

/** By the method that the conventions see. */
export const recordsByMethod: WeakMap<MethodInfo, Records> = new WeakMap()

/** The parameter of a policy's `load` that takes its record's key. */
export function keyParameterOf({ policy, noun, key, ownKey }: Level): Member {
  const { info, load } = policy as Policy
  if (!load) refuse(`${info.name} (${info.doc.at}) has no public load(${ownKey}), which finds a record by its key.`)
  const subject = info.name.replace(/^(.)(.*)Policy$/, (_, first, rest) => first.toLowerCase() + rest)
  const names = [ownKey, key, noun + capitalized(ownKey), subject + capitalized(ownKey)]
  const [found] = names.flatMap((name) => load.parameters.filter((each) => each.name === name && !builtinFor(each)))
  return found ?? refuse(`${info.name}.load (${load.doc.at}) needs a parameter named ${ownKey}, for the record's key.`)
}

/** It frees a list of its scope, and no record of its rules. */
const saysNone = (doc: Doc): boolean => tagWords(doc, 'policy').join() === 'none'
const namesPolicy = (doc: Doc): boolean => tagTexts(doc, 'policy').length > 0 && !saysNone(doc)

function withRecordsAs(service: ServiceInfo, name: string): ServiceInfo {
  const plain = (member: Member): Member => (isRecord(member) ? { name, type: { kind: 'string' } } : member)
  return {
    ...service,
    methods: service.methods.map((method) => ({ ...method, parameters: method.parameters.map(plain) })),
  }
}

function withProblem<Declared extends { doc: Doc }>(declared: Declared, error: unknown): Declared {
  if (!(error instanceof DeclarationError)) throw error
  const { doc } = declared
  return { ...declared, doc: mergeDocs(doc, { at: doc.at, problems: [error.problemAt(doc.at)] }) }
}

export class RecordFinder {
  readonly #policies: Policies
  readonly #settings: Settings
  /** Each service, and the same as far as its URLs go: `@key` counts only where some method has that parameter. */
  readonly #sketches: Map<ServiceInfo, ServiceInfo>

  constructor(policies: Policies, services: ServiceInfo[], settings: Settings) {
    this.#policies = policies
    this.#settings = settings
    this.#sketches = new Map(services.map((each) => [each, withRecordsAs(each, tagTexts(each.doc, 'key')[0] ?? 'id')]))
  }

  /** The service with keys in place of its records. */
  prepare(service: ServiceInfo): ServiceInfo {
    try {
      const levels = this.levelsOf(service)
      return { ...service, methods: service.methods.map((method) => this.#prepareMethod(service, method, levels)) }
    } catch (error) {
      return withProblem({ ...service, methods: [] }, error)
    }
  }

  levelsOf(service: ServiceInfo): Level[] {
    const layout: ServiceLayout = layoutOf(
      this.#sketches.get(service) ?? service,
      [...this.#sketches.values()],
      this.#settings,
    )
    const parents = layout.parents.map((parent) => this.#parentLevel(parent))
    const own = { noun: camel(singular(layout.nouns[0] ?? [])), key: layout.key, ownKey: layout.key, index: undefined }
    const [record] = service.methods
      .filter(({ doc }) => !namesPolicy(doc))
      .flatMap(({ parameters }) => parameters.filter((each) => isRecord(each) && !parentOf(each, parents, own.noun)))
    const stated = service.takesRecords && this.#statedIn(service.doc)
    const policy = stated ?? (record ? this.#policies.ofRecord(record) : this.#policyOfLists(service))
    return [...parents, { ...own, policy }]
  }

  #policyOfLists({ doc, methods }: ServiceInfo): Policy | undefined {
    const untagged = methods.filter((method) =>
      [doc, method.doc].every((each) => tagTexts(each, 'policy').length === 0),
    )
    const lists = untagged.flatMap(({ parameters }) => parameters.filter(isList))
    return lists.map((list) => this.#policies.ofRows(list)).find(Boolean)
  }

  #scopePolicyOf(service: ServiceInfo, method: MethodInfo): Policy | undefined {
    const list = method.parameters.find(isList)
    const tagged = [method.doc, service.doc].find((doc) => tagTexts(doc, 'policy').length > 0)
    if (!list || (tagged && saysNone(tagged))) return undefined
    const policy = tagged ? this.#statedIn(tagged) : this.#policies.ofRows(list)
    if (policy?.scope) return policy
    if (!policy && !this.#settings.auth) return undefined
    const fix = policy
      ? `Give ${policy.info.name} a public scope`
      : `Export a class ${list.typeNames?.[0] ?? 'Row'}Policy from a file in dir, with a scope`
    return refuse(
      `${list.name} would list every user's rows. ${fix}(currentUser), name another with @policy, or say @policy none if all rows are meant.`,
    )
  }

  #parentLevel(parent: Parent): Level {
    const noun = camel(singular(parent.noun))
    const service = [...this.#sketches.keys()].find(({ name }) => name === parent.service)
    const policy =
      (service && this.levelsOf(service).at(-1)?.policy) ?? this.#policies.find(`${capitalized(noun)}Policy`)
    return { noun, key: parameterOf(parent), ownKey: parent.key, policy, index: undefined }
  }

  #statedIn(doc: Doc): Policy | undefined {
    return namesPolicy(doc) ? this.#policies.named(tagWords(doc, 'policy').join(' ')) : undefined
  }

  #prepareMethod(service: ServiceInfo, method: MethodInfo, usual: Level[]): MethodInfo {
    const levels = usual.map((level) => ({ ...level }))
    try {
      const own = levels.at(-1) as Level
      own.policy = this.#statedIn(method.doc) ?? own.policy
      const isStated = [service, method].some(({ doc }) => namesPolicy(doc))
      const parameters = method.parameters.map((member, index): Member => {
        if (!isRecord(member)) return member
        const level = parentOf(member, levels.slice(0, -1), own.noun) ?? own
        // With no @policy, the type decides. Two types of one shape must not share a policy by accident.
        if (level === own && !isStated && this.#policies.ofRecord(member) !== own.policy)
          refuse(
            `${member.name} has another policy than the service's, ${own.policy?.info.name}. If it is a parent's record, add @parent. If not, add @policy.`,
          )
        this.#checkRecord(member, level, method)
        level.index = index
        const { type, doc } = keyParameterOf(level)
        return { name: level.key, type, ...(doc && { doc }) }
      })
      const prepared = { ...method, parameters }
      recordsByMethod.set(prepared, {
        levels,
        parameters: method.parameters,
        scopedBy: this.#scopePolicyOf(service, method),
      })
      return prepared
    } catch (error) {
      // The fault stops start-up. Until then the method stays, so that its absence causes no more.
      if (!method.parameters.some(isRecord)) return withProblem(method, error)
      const parameters = method.parameters.filter((each) => !isRecord(each) && each.name !== usual.at(-1)?.key)
      const key: Member = { name: usual.at(-1)?.key ?? 'id', type: { kind: 'string' } }
      return withProblem({ ...method, parameters: [key, ...parameters] }, error)
    }
  }

  #checkRecord(member: Member, { policy, key, index }: Level, { parameters }: MethodInfo): void {
    const { name, doc } = member
    const { info, load } = policy as Policy
    if (index !== undefined)
      refuse(
        `${parameters[index]?.name} and ${name} would both be loaded by ${key}. A method can load its own record, and one for each @parent.`,
      )
    if (parameters.some((each) => each.name === key && !isRecord(each)))
      refuse(`${name} stands for ${key}, so no other parameter can have that name. Take the key from ${name}.`)
    if (member.optional || member.rest || doc?.tags?.length)
      refuse(
        `${name} is always loaded from its key, so it takes no default and no tag. Tag the parameter of ${info.name}.load instead.`,
      )
    if (load && !this.#policies.fits(load.resultTypeId, member))
      refuse(
        `${name} would be loaded by ${info.name}.load (${load.doc.at}), which gives another type. Let it give the type of ${name}, or nothing.`,
      )
  }
}

/** A record of a parent's type is that parent, unless the parameter is named after the service itself. */
function parentOf({ name, typeId }: Member, parents: Level[], ownNoun: string): Level | undefined {
  const ofType = parents.filter(({ policy }) => policy?.record.typeId === typeId)
  return ofType.find(({ noun }) => noun === name) ?? (name === ownNoun ? undefined : ofType.at(-1))
}
