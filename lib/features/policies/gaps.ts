// What an operation's rules leave open, although they look as if they did not.
import { DeclarationError } from '../../errors.ts'
import type { Member } from '../../manifest/manifest.ts'
import { hasTag } from '../../manifest/tags.ts'
import { capitalized } from '../../manifest/wording.ts'
import { bindingsFrom, DECLARED, type Plan } from '../../plan/plan.ts'
import type { Planner } from '../../plan/planner.ts'
import { fieldsOf } from '../../schema/model/select.ts'
import { type Checks, questionsIn } from './plan-checks.ts'
import { refuse } from './policy.ts'
import { nameOf, type Question } from './questions.ts'
import type { Records } from './records.ts'

/** A name that a client can send, and the parameter that it arrives in. */
interface Sent {
  name: string
  parameter: string
  index: number
}

export type Warn = (message: string, advice: string) => void

function sentTo({ input }: Plan, { levels }: Records): Sent[] {
  return bindingsFrom(input, ...DECLARED)
    .filter((binding) => !levels.some(({ index }) => index === binding.index))
    .flatMap(({ parameter, index, field }) => {
      const fields = fieldsOf(field.model)
      return [parameter, ...fields.map(({ name }) => name)].map((name) => ({ name, parameter, index }))
    })
}

/** The keys that name a record which nothing loads. */
export function checkKeys(plan: Plan, records: Records, checks: Checks, warn: Warn): void {
  const { levels } = records
  const sources = questionsIn(checks).flatMap((question) => question.sources)
  const unseen = sentTo(plan, records).filter(
    (sent) => !sources.some((each) => each.from === 'argument' && each.index === sent.index),
  )
  const advice = 'Take the record as an Authorized parameter, or say @can none.'
  for (const level of levels) {
    const { policy, index, key, ownKey, noun } = level
    if (!policy || index !== undefined) continue
    const isOwn = level === levels.at(-1)
    const plain = unseen.find(
      ({ name, parameter }) =>
        (name === key || name === noun + capitalized(ownKey)) &&
        (name === parameter || plan.operation.name !== 'create'),
    )
    const message = `${plain?.name} may name any ${noun}, whoever asks.`
    if (plain?.parameter === key && checks.rules.length === 0) refuse(`${message} ${advice}`)
    if (isOwn && plain) warn(message, advice)
    if (!isOwn && (plain || plan.pathNames.includes(key) || checks.loads.length > 0))
      warn(`${policy.info.name} is not asked about the ${noun}.`, advice)
  }
}

function fieldNamesOf(member: Member, { method }: Question, { resolvers }: Planner): string[] {
  try {
    return fieldsOf(resolvers.input.resolve(member, method.doc.at).model).map(({ name }) => name)
  } catch (error) {
    if (error instanceof DeclarationError) return []
    throw error
  }
}

/** The values that the method gets, and that a rule asks for in vain. */
export function checkArguments(plan: Plan, records: Records, { rules }: Checks, planner: Planner, warn: Warn): void {
  const sent = sentTo(plan, records)
  for (const rule of rules) {
    const isSeen = ({ index }: Sent): boolean =>
      rule.sources.some((each) => each.from === 'argument' && each.index === index)
    for (const [position, source] of rule.sources.entries()) {
      const member = rule.method.parameters[position] as Member
      const given = source.from === 'argument' ? records.parameters[source.index] : undefined
      if (given?.hasDefault && !['default', 'initializer'].some((tag) => hasTag(given.doc, tag)))
        warn(
          `${nameOf(rule)} does not see the default of ${given.name}.`,
          'Make it a literal, or give it with @default.',
        )
      const unseen = source.from === 'nothing' ? sent.filter((each) => !isSeen(each)) : []
      if (unseen.length === 0) continue
      const inside = unseen.find(({ name }) => name === member.name)
      if (inside)
        refuse(
          `${nameOf(rule)} (${rule.method.doc.at}) would not see ${inside.name}, which is a field of another argument. Let it take that whole, under the name that the method gives it.`,
        )
      const names = fieldNamesOf(member, rule, planner)
      const shared = unseen.find(({ name }) => names.includes(name))
      if (shared)
        warn(
          `${nameOf(rule)} gets no ${member.name}, so it does not see ${shared.name}.`,
          "A rule is given the method's arguments by name. Use one name in both, or another rule.",
        )
    }
  }
}

/** A class's `@can` is a rule, so start-up does not stop for a second way to update. */
export function checkVerb({ operation }: Plan, { levels }: Records, { rules }: Checks, warn: Warn): void {
  const { policy, index } = levels.at(-1) ?? {}
  const isUpdate = index !== undefined && operation.verbs.some((verb) => verb === 'PUT' || verb === 'PATCH')
  const isAsked = rules.some(({ method }) => method.name === 'update' || method.name === operation.method)
  if (isUpdate && policy?.rules.has('update') && !isAsked)
    warn(`${policy.info.name}.update is not asked.`, 'Say with @can which rules guard this method.')
}
