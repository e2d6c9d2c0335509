// What is amiss with a policy as a class, and with the services that no policy reaches.
import { DeclarationError } from '../../errors.ts'
import type { MethodInfo, ServiceInfo } from '../../manifest/manifest.ts'
import { alternatives } from '../../manifest/shapes.ts'
import { ACCESS_TAGS, hasTag, isMeantAsService, tagWords } from '../../manifest/tags.ts'
import type { Findings } from '../../plan/findings.ts'
import type { Policy } from './policy.ts'
import type { RecordFinder } from './records.ts'

function givesBoolean({ result }: MethodInfo): boolean {
  return alternatives(result).some((shape) =>
    shape.kind === 'literal'
      ? typeof shape.value === 'boolean'
      : ['boolean', 'any', 'unknown', 'never'].includes(shape.kind),
  )
}

/** `asked` are the methods of all policies that some operation calls. */
export function checkPolicy(
  { info, load, rules }: Policy,
  asked: Set<MethodInfo>,
  isUsed: boolean,
  findings: Findings,
): void {
  const { name, doc, methods } = info
  if (!isUsed) {
    if (load && rules.has('show'))
      findings.warn(
        `${doc.at}: no service uses ${name}.`,
        'Take its record as an Authorized parameter, or name it with @policy.',
      )
    return
  }
  const report = (at: string, message: string): void =>
    findings.report({ code: 'FST_SVC_INVALID_RULE', message, at, subject: name })
  if (isMeantAsService(doc)) report(doc.at, 'A policy is never served. Remove @service.')
  for (const each of [doc, ...methods.map((method) => method.doc)]) {
    for (const problem of each.problems ?? []) findings.report({ subject: name, ...problem })
    const idle = [...ACCESS_TAGS, 'use', 'can'].find((tag) => hasTag(each, tag))
    if (idle) report(each.at, `@${idle} has no effect in a policy. Put it on the service, or check this in the rule.`)
  }
  for (const rule of rules.values()) {
    const subject = `${rule.doc.at}: ${name}.${rule.name}`
    if (!asked.has(rule))
      findings.warn(`${subject} guards no operation.`, 'Name it as the method, or in a @can. Make a helper private.')
    else if (!givesBoolean(rule)) findings.warn(`${subject} gives no boolean, and only true allows.`)
  }
}

/** For a service that takes no record, in a program that has policies. */
export function checkBystander(service: ServiceInfo, finder: RecordFinder, findings: Findings): void {
  const docs = [service.doc, ...service.methods.map(({ doc }) => doc)]
  const isExcused = docs.some((doc) => tagWords(doc, 'can').includes('none'))
  for (const doc of docs) {
    const tag = doc.tags?.find(({ name, text }) => name === 'policy' || (name === 'can' && text !== 'none'))
    if (tag)
      findings.warn(
        `${doc.at} ${service.name}: @${tag.name} guards nothing, since no method of this class takes an Authorized record.`,
      )
  }
  try {
    const parent = finder.levelsOf(service).findLast(({ policy }) => policy)
    if (parent && !isExcused)
      findings.warn(
        `${service.doc.at} ${service.name}: ${parent.policy?.info.name} is not asked about ${parent.key}.`,
        'Take the parent as an Authorized parameter, or tag the class @can none if any will do.',
      )
  } catch (error) {
    // It is reported for the service that it is about.
    if (!(error instanceof DeclarationError)) throw error
  }
}
