// Compares two OpenAPI documents, operation by operation.
import type { Access } from '../../openapi/describe.ts'
import type { Json } from '../../schema/model/typebox/dialect.ts'
import { Comparer, type Finding } from './content.ts'
import { compareErrors } from './errors.ts'

export interface Change extends Finding {
  route: string
}

const VERBS = ['get', 'post', 'put', 'patch', 'delete']

/** By verb and URL. The name of a path parameter is not sent, so it is left out. */
function operationsOf(document: Json): Map<string, Json> {
  const all = Object.entries<Json>(document.paths).flatMap(([url, path]) =>
    VERBS.filter((verb) => path[verb]).map((verb) => ({ ...path[verb], route: `${verb.toUpperCase()} ${url}` })),
  )
  return new Map(all.map((operation) => [operation.route.replace(/\{.*?\}/g, '{}'), operation]))
}

/** An older document lists `sort` even where it has no field to offer, and so refuses every value. */
function isEmptySort({ name, description }: Json): boolean {
  return name === 'sort' && String(description).endsWith('a descending one: .')
}

/** The parameters in one place, as the object that they make. */
function parametersIn({ parameters = [], route }: Json, place: string): Json {
  const inPath: string[] = route.match(/(?<=\{).*?(?=\})/g) ?? []
  const own: Json[] = parameters.filter((parameter: Json) => parameter.in === place && !isEmptySort(parameter))
  const nameOf = ({ name }: Json): string => (place === 'path' ? String(inPath.indexOf(name) + 1) : name)
  return {
    type: 'object',
    properties: Object.fromEntries(
      own.map((each) => [nameOf(each), each.schema ?? Object.values<Json>(each.content ?? {})[0]?.schema ?? {}]),
    ),
    required: own.filter(({ required }) => required).map(nameOf),
  }
}

function compareBodies({ requestBody: before }: Json, { requestBody: after }: Json, comparer: Comparer): Finding[] {
  const needsFields = (body: Json): boolean =>
    comparer.forward.gaps({ type: 'object' }, Object.values<Json>(body.content)[0]?.schema ?? {}).length > 0
  if (before && !after) return [{ text: 'the body is no longer read', breaks: true }]
  // No body is read as an empty object.
  const isDemanded = after?.required && !before?.required && needsFields(after)
  const demand = isDemanded ? [{ text: 'a body is now required', breaks: true }] : []
  return [...demand, ...comparer.content('body', before?.content, after?.content, true)]
}

function compareResponses(
  { responses: before = {} }: Json,
  { responses: after = {} }: Json,
  comparer: Comparer,
): Finding[] {
  const successesIn = (responses: Json): string[] => Object.keys(responses).filter((status) => Number(status) < 400)
  const [was, is] = [successesIn(before), successesIn(after)]
  const findings = was
    .filter((status) => is.includes(status))
    .flatMap((status) => comparer.content('result', before[status].content, after[status].content, false))
  if (was.join() !== is.join())
    findings.push({ text: `the status was ${was.join(' or ')}, and is now ${is.join(' or ')}`, breaks: true })
  return findings
}

function compareAccess(before: Json, after: Json): Finding[] {
  const accessOf = (operation: Json): Access => operation['x-access'] ?? { public: !operation.security?.length }
  const [was, is] = [accessOf(before), accessOf(after)]
  // Whoever passes `a` passes `b`.
  const implies = (a: Access, b: Access): boolean =>
    b.public ||
    (!a.public &&
      (b.roles ?? []).every((needed) => a.roles?.some((held) => held.every((role) => needed.includes(role)))))
  const words = ({ public: open, roles }: Access): string =>
    open ? 'public' : (roles?.map((list) => list.join('|')).join(' and ') ?? 'any user')
  const label = ({ module, action }: Access): string => `module ${module ?? 'none'}, action ${action ?? 'none'}`
  const isRelabelled = !was.public && !is.public && label(was) !== label(is)
  const [had, has] = [was, is].map(({ rules = [] }) => rules.toSorted().join(' and ') || 'no rule')
  const faults = [
    had !== has && `access needed ${had}, and now needs ${has}`,
    !implies(is, was) && `access was loosened from ${words(was)} to ${words(is)}`,
    !implies(was, is) && `access was tightened from ${words(was)} to ${words(is)}`,
    isRelabelled && `access was for ${label(was)}, and is now for ${label(is)}`,
  ]
  return faults.flatMap((text) => (text ? { text, breaks: true } : []))
}

function compareOperation(before: Json, after: Json, comparer: Comparer): Finding[] {
  const findings = [
    ...['path', 'query', 'header', 'cookie'].flatMap((place) =>
      comparer.schemas(place, parametersIn(before, place), parametersIn(after, place), true),
    ),
    ...compareBodies(before, after, comparer),
    ...compareResponses(before, after, comparer),
    ...compareErrors(before, after, comparer),
    ...compareAccess(before, after),
  ]
  if (before.operationId !== after.operationId)
    findings.push({ text: `${before.operationId} is now ${after.operationId}`, breaks: false })
  if (after.deprecated && !before.deprecated) findings.push({ text: 'is now deprecated', breaks: false })
  // One edit can show in both directions.
  findings.sort((a, b) => Number(a.breaks) - Number(b.breaks))
  return [...new Map(findings.map((finding) => [finding.text, finding])).values()]
}

export function compareDocuments(before: Json, after: Json): Change[] {
  const comparer = new Comparer(before, after)
  const [was, is] = [operationsOf(before), operationsOf(after)]
  const added = [...is].filter(([key]) => !was.has(key)).map(([, operation]) => operation)
  const changes = [...was].flatMap(([key, operation]): Change[] => {
    const { route, operationId } = operation
    const current = is.get(key)
    if (current) return compareOperation(operation, current, comparer).map((finding) => ({ route, ...finding }))
    const at = added.findIndex((other) => other.operationId === operationId)
    return [{ route, text: at === -1 ? 'was removed' : `was moved to ${added.splice(at, 1)[0]?.route}`, breaks: true }]
  })
  return [...changes, ...added.map(({ route }) => ({ route, text: 'was added', breaks: false, opens: true }))]
}
