// Prisma's generator copies a column's comment into one type, `$UserPayload`. A hundred others declare the column again.
import {
  findAncestor,
  isCallExpression,
  isInterfaceDeclaration,
  isPropertyAssignment,
  isPropertySignatureDeclaration,
  isTypeAliasDeclaration,
  type Node,
} from 'typescript/ast'
import { memoize } from '../memoize.ts'
import type { Project } from '../project.ts'
import { nameOf } from '../symbols.ts'
import { childNodes, nodesWithin } from '../trace.ts'

/** The columns of each model that a file or a namespace declares, the longest name first. */
const modelsIn = memoize((_, scope: Node): [name: string, columns: Node[]][] => {
  const found = childNodes(scope)
    .filter(isTypeAliasDeclaration)
    .flatMap((alias): [string, Node[]][] => {
      const name = /^\$(\w+)Payload$/.exec(nameOf(alias))?.[1]
      const scalars = name && childNodes(alias.type).find((member) => nameOf(member) === 'scalars')
      return name && scalars ? [[name, nodesWithin(scalars).slice(1).filter(isPropertySignatureDeclaration)]] : []
    })
  return found.sort(([a], [b]) => b.length - a.length)
})

/** In `user.aggregate({ _max: { hash: true } })` the result's field is declared by that option. The call tells the model. */
function aggregatedBy({ checker }: Project, option: Node): Node | undefined {
  const isAggregate =
    isPropertyAssignment(option) && ['_min', '_max', '_sum', '_avg'].includes(nameOf(option.parent.parent))
  const call = isAggregate ? findAncestor(option, isCallExpression) : undefined
  return call && checker.getResolvedSignature(call)?.declaration?.resolve()
}

/** The column that a field of a type such as `UserCreateManyInput` or `UserGroupByOutputType` stands for. */
export function prismaColumnOf(project: Project, field: Node): { column: Node; isWritten: boolean } | undefined {
  const member = isPropertySignatureDeclaration(field) ? field : aggregatedBy(project, field)
  const owner = findAncestor(member, (node) => isTypeAliasDeclaration(node) || isInterfaceDeclaration(node))
  if (!owner) return undefined
  const name = nameOf(owner)
  const isOfModel = ([each]: [string, Node[]]): boolean =>
    name.startsWith(each) && /^[A-Z]/.test(name.slice(each.length))
  const [model = '', columns = []] = modelsIn(project, owner.parent).find(isOfModel) ?? []
  const purpose = name.slice(model.length)
  // How many rows have a value is no secret.
  const column = purpose.startsWith('Count') ? undefined : columns.find((each) => nameOf(each) === nameOf(field))
  return column && { column, isWritten: /^(?:Unchecked)?(?:Create|Update)/.test(purpose) }
}
