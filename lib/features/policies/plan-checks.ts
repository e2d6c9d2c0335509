// What one operation loads, and which rules it must pass.
import { camel } from '../../conventions/names.ts'
import { DeclarationError } from '../../errors.ts'
import type { Doc, MethodInfo } from '../../manifest/manifest.ts'
import { suggest } from '../../manifest/spelling.ts'
import { tagTexts, tagWords } from '../../manifest/tags.ts'
import type { Plan } from '../../plan/plan.ts'
import { type Policy, refuse } from './policy.ts'
import { nameOf, type Question, type Questions } from './questions.ts'
import type { Level, Records } from './records.ts'

interface Load {
  /** The position of the argument. */
  index: number
  load: Question
  show: Question
}

export interface Checks {
  /** The outermost record first. */
  loads: Load[]
  rules: Question[]
  scope?: Question | undefined
}

/** A rule that a page is told of. `parent` is absent for one of the service's own policy. */
export interface PageRule extends Question {
  parent: string | undefined
}

export interface Planned {
  checks: Checks
  /** Absent where the operation has no page. */
  forPages: PageRule[] | undefined
}

export const questionsIn = ({ loads, rules, scope }: Checks): Question[] => [
  ...loads.flatMap(({ load, show }) => [load, show]),
  ...rules,
  ...(scope ? [scope] : []),
]

function ruleOf({ info, rules }: Policy, name: string): MethodInfo | undefined {
  if (info.otherMembers.includes(name))
    refuse(`${info.name}.${name} (${info.doc.at}) is named as a rule, and is no public method.`)
  return rules.get(name)
}

function planLoads({ levels }: Records, questions: Questions): Load[] {
  return levels.flatMap((level, depth) => {
    const { policy, index } = level
    if (!policy || index === undefined) return []
    const show =
      ruleOf(policy, 'show') ??
      refuse(`${policy.info.name} (${policy.info.doc.at}) needs a rule show, which says who may know of a record.`)
    const isLoaded = (other: Level): boolean => levels.indexOf(other) <= depth
    return { index, load: questions.load(level), show: questions.rule(level, show, true, isLoaded) }
  })
}

const takes = ({ sources }: Question, { key }: Level): boolean =>
  sources.some((source) => 'name' in source && source.name === key)

/** Unless each key in the URL is held against the next, `/teams/1/orders/7` would reach another team's order. */
function checkNesting({ levels, parameters }: Records, loads: Load[], { pathNames }: Plan): void {
  const loadOf = ({ index }: Level): Question | undefined => loads.find((each) => each.index === index)?.load
  const isTied = (level: Level, ancestor: Level): boolean => {
    const load = loadOf(level)
    const between = levels.slice(levels.indexOf(ancestor) + 1, levels.indexOf(level))
    return (
      load !== undefined &&
      (takes(load, ancestor) || between.some((each) => takes(load, each) && isTied(each, ancestor)))
    )
  }
  for (const [depth, level] of levels.entries()) {
    const load = loadOf(level)
    const isUsed = ({ index, key }: Level, at: number): boolean =>
      index !== undefined ||
      parameters.some(({ name }) => name === key) ||
      (at === depth - 1 && pathNames.includes(key))
    const loose = levels.slice(0, depth).find((ancestor, at) => isUsed(ancestor, at) && !isTied(level, ancestor))
    if (load && loose)
      refuse(
        `${nameOf(load)} (${load.method.doc.at}) must take ${loose.key}, and find the record only under that ${loose.noun}. Where it also serves other routes, make ${loose.key} optional.`,
      )
  }
}

function statedRule(word: string, { levels, parameters }: Records): [Level, MethodInfo] {
  const [name = '', owner, extra] = word.split('.').reverse()
  const parents = levels.slice(0, -1)
  const isNamed = ({ noun, index = -1 }: Level): boolean => noun === owner || parameters[index]?.name === owner
  const level = owner === undefined ? levels.at(-1) : parents.findLast(isNamed)
  if (!level || extra !== undefined)
    refuse(
      `@can ${word} names no parent. ${suggest(
        owner ?? '',
        parents.map(({ noun }) => noun),
      )}`,
    )
  const { policy, noun } = level
  if (!policy)
    refuse(
      `@can ${word} needs a policy, and ${noun} has none here. Name one with @policy, or a parent's rule as in @can team.manage.`,
    )
  const hint = suggest(name, [...policy.rules.keys()])
  return [level, ruleOf(policy, name) ?? refuse(`@can ${word} names no rule of ${policy.info.name}. ${hint}`)]
}

function statedWords(service: Doc, method: Doc): string[] {
  const words = [service, method].flatMap((doc) => tagWords(doc, 'can'))
  if ([service, method].some((doc) => tagTexts(doc, 'can').includes('')))
    refuse('@can needs the name of a rule, or none.')
  if (tagWords(service, 'can').includes('none'))
    refuse('@can none on a class would excuse methods that are still to be written. Put it on each method.')
  if (words.includes('none') && tagWords(method, 'can').length > 1) refuse('@can none stands alone.')
  return words
}

export function planChecks(
  plan: Plan,
  docs: [service: Doc, method: Doc],
  records: Records,
  questions: Questions,
): Checks {
  const { operation, writes } = plan
  const own = records.levels.at(-1) as Level
  const loads = planLoads(records, questions)
  checkNesting(records, loads, plan)
  const words = statedWords(...docs)
  const usual =
    own.policy && (ruleOf(own.policy, operation.method) ?? ruleOf(own.policy, camel(operation.name.split('-'))))
  const stated = words.filter((word) => word !== 'none').map((word) => statedRule(word, records))
  const all: [Level, MethodInfo][] = usual ? [[own, usual], ...stated] : stated
  const rules = all
    .filter(([level, rule], at) => all.findIndex((other) => other[0] === level && other[1] === rule) === at)
    .filter(([{ index }, { name }]) => name !== 'show' || index === undefined)
    .map(([level, rule]) => questions.rule(level, rule))
  const hasPolicy = records.levels.some(({ policy }) => policy)
  if (writes && hasPolicy && all.length === 0 && !words.includes('none')) {
    const take =
      own.policy && own.index === undefined ? 'If it changes a record, take that as an Authorized parameter. ' : ''
    const fix = own.policy
      ? `Give ${own.policy.info.name} a rule ${operation.method}, name another with @can`
      : 'Name one with @can'
    refuse(`This method writes, and no rule guards it. ${take}${fix}, or say @can none.`)
  }
  const policy = records.scopedBy
  return { loads, rules, scope: policy?.scope && questions.rule({ ...own, policy, index: undefined }, policy.scope) }
}

/** Those that need no input, and no record that the method does not load. */
export function planPageRules({ levels }: Records, questions: Questions): PageRule[] {
  return levels.flatMap((level) =>
    [...(level.policy?.rules.values() ?? [])].flatMap((rule) => {
      try {
        return { ...questions.rule(level, rule, false), parent: level === levels.at(-1) ? undefined : level.noun }
      } catch (error) {
        if (error instanceof DeclarationError) return []
        throw error
      }
    }),
  )
}
