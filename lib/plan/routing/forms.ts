// Which page holds the form of which operation.

import type { Field } from '../../schema/model/model.ts'
import { wireFields } from '../input.ts'
import { bindingsFrom, type Plan, withBodySpread } from '../plan.ts'
import type { Settings } from '../settings.ts'

/** The template that holds a write's form, and the GET that renders it, if there is one. */
export function formPageOf(plan: Plan, { views }: Settings): { template: string; source?: Plan } | undefined {
  const { name, url } = plan.operation
  const reads = plan.siblings.filter(({ writes }) => !writes)
  const usual = name === 'create' ? ['new'] : name === 'update' || name === 'patch' ? ['edit'] : []
  const beside = reads.filter(({ operation }) => operation.url === url).map(({ operation }) => operation.name)
  const page = [`${name}-form`, ...usual, ...beside].find((each) => views?.templates.has(`${plan.folder}/${each}`))
  if (!plan.writes || page === undefined) return undefined
  return { template: `${plan.folder}/${page}`, source: reads.find(({ operation }) => operation.name === page) }
}

function sentFields({ input, pathNames }: Plan): Field[] {
  return wireFields(bindingsFrom(input, 'body', 'field', 'query').map(withBodySpread), pathNames)
}

/** The fields that a template's form may have. It may be the form of any of the service's operations, its own first. */
export function formFieldsOf(plan: Plan, template: string, settings: Settings): Field[] {
  const targets = plan.siblings.filter((other) => formPageOf(other, settings)?.template === template)
  return [...new Set([...targets, plan, ...plan.siblings])].flatMap(sentFields)
}
