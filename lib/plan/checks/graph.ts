import { classesInjectedInto, undecidedAmong, undecidedProblem } from '../../discovery/exposure.ts'
import { checkProvide } from '../../injection/provide-checks.ts'
import { BUILD_COMMAND } from '../../manifest/store.ts'
import { isMeantAsService } from '../../manifest/tags.ts'
import type { PlannedService } from '../plan.ts'
import type { Planner } from '../planner.ts'

/** Runs when every class that is to be made is in the graph. */
export function checkGraph(planned: PlannedService[], { manifest, options, graph, findings }: Planner): void {
  const services = planned.map(({ info }) => info)
  // First, since a helper that was never meant to be served may have many other faults.
  const undecided = [...undecidedAmong(services, manifest, options)].filter(([{ methods }]) => methods.length > 0)
  findings.problems.unshift(...undecided.map(([service, taker]) => undecidedProblem(service, taker)))
  findings.problems.push(...graph.problems)
  for (const { info, arguments: given } of graph.components) {
    for (const { parameter } of given.filter(({ supply }) => supply.from === 'nothing')) {
      const helper = services.find(({ name, doc }) => name === parameter.className && !isMeantAsService(doc))
      if (helper?.methods.length && !options.services)
        findings.warn(
          `${parameter.at} ${info.name} makes a ${helper.name} of its own, and that class is served.`,
          'Tag it @internal, or @service if that is meant.',
        )
    }
  }
  if (!options.provide) return
  if (!manifest.classes) {
    const message = `The option provide needs the constructors, which a manifest of an earlier release lacks. Run \`${BUILD_COMMAND}\` again.`
    findings.report({ code: 'FST_SVC_STALE_MANIFEST', message })
    return
  }
  const made = new Set(graph.components.map(({ info }) => info))
  const replaced = [...classesInjectedInto(services, manifest, options).keys()].filter((info) => !made.has(info))
  const spare = replaced.flatMap(({ parameters }) => parameters.flatMap(({ name, typeNames }) => [name, ...typeNames]))
  const { problems, warnings } = checkProvide(options.provide, graph.components, spare)
  findings.adopt({ at: '', problems, warnings: warnings.map((message) => ({ message })) })
}
