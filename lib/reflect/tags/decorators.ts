import {
  type Decorator,
  findAncestor,
  isCallExpression,
  isDecorator,
  isImportDeclaration,
  isImportSpecifier,
  isPropertyAccessExpression,
  isStringLiteral,
  type Node,
} from 'typescript/ast'
import type { Direction, Warning } from '../../manifest/manifest.ts'
import type { Project } from '../project.ts'
import { declarationsOf } from '../symbols.ts'

interface Kind {
  names: RegExp
  /** Every decorator of these packages is of this kind. */
  packages?: RegExp
  advice: string
  only?: Direction
}

const KINDS: Kind[] = [
  {
    names:
      /Guard|Auth(?!or(?![iI]))|Role|Permission|Polic(?:y|ies)|Secur|Admin|Acl|Scopes|Throttle|Middleware|^Use(?:Before|Interceptors)/,
    advice: 'guards nothing here, unless it wraps the method itself. Use @roles, or a hook set with @use',
  },
  {
    names:
      /^(?:Is[A-Z]|Validate|UsePipes$|(?:Array)?(?:Min|Max)(?:Length|Size|Date|imum|Items)?$|Length$|Matches$|Pattern$)/,
    packages: /^(?:class-validator|@nestjs\/class-validator)$/,
    advice: 'validates nothing here. Use a tag such as @minLength, or @validate',
    only: 'input',
  },
  { names: /^Exclude$/, advice: 'keeps nothing back here. Use Hidden<T>', only: 'output' },
]

/** The decorator's name as it is written and as its package exports it, and that package. */
function originOf(project: Project, { expression }: Decorator): { names: string[]; from: string } {
  const callee: Node = isCallExpression(expression) ? expression.expression : expression
  const [local, name] = isPropertyAccessExpression(callee) ? [callee.expression, callee.name] : [callee, callee]
  const [declaration] = declarationsOf(project.checker.getSymbolAtLocation(local))
  const exported = declaration && isImportSpecifier(declaration) ? declaration.propertyName?.text : undefined
  const specifier = findAncestor(declaration, isImportDeclaration)?.moduleSpecifier
  return {
    names: [name.getText(), ...(exported ? [exported] : [])],
    from: specifier && isStringLiteral(specifier) ? specifier.text : '',
  }
}

/** Most decorators of other frameworks only record metadata, which nothing here reads. */
export function decoratorWarnings(project: Project, node: Node): Warning[] {
  const { modifiers = [] } = node as { modifiers?: readonly Node[] }
  return modifiers.filter(isDecorator).flatMap((decorator) => {
    const { names, from } = originOf(project, decorator)
    // Swagger's decorators, such as ApiBearerAuth, only document.
    if (names.some((name) => /^(?:Api|Inject)[A-Z]/.test(name) && !/^ApiKey/.test(name))) return []
    const kind = KINDS.find((each) => each.packages?.test(from) || names.some((name) => each.names.test(name)))
    if (!kind) return []
    const message = `${project.at(decorator)}: the decorator @${names[0]} ${kind.advice}.`
    return { message, ...(kind.only && { only: kind.only }) }
  })
}
