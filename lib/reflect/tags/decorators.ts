// Most decorators of other frameworks only record metadata, which nothing here reads.
// One that hides a field is honoured, one that supplies a parameter stops start-up, and the rest are warned of.
import {
  type Decorator,
  findAncestor,
  isCallExpression,
  isClassLikeDeclaration,
  isDecorator,
  isGetAccessorDeclaration,
  isIdentifier,
  isImportDeclaration,
  isImportSpecifier,
  isObjectLiteralExpression,
  isPropertyAccessExpression,
  isPropertyAssignment,
  isPropertyDeclaration,
  isStringLiteral,
  type Node,
  SyntaxKind,
} from 'typescript/ast'
import type { Direction, Doc, Tag, Warning } from '../../manifest/manifest.ts'
import { WITHHELD } from '../../manifest/tags.ts'
import { isOwn, type Project } from '../project.ts'
import { declarationsOf, nameOf, symbolAt } from '../symbols.ts'
import { nodesWithin } from '../trace.ts'
import { syntaxOf } from '../types/syntax.ts'

/** A decorator where it is used. */
interface Use {
  node: Decorator
  /** As it is written, then as it is imported and declared, then those that it is made of. */
  names: string[]
  from: string
  given: readonly Node[]
}

interface Kind {
  names: RegExp
  /** Every decorator of these packages is of this kind. */
  packages?: RegExp
  applies?(use: Use): boolean
  effect: string
  advice: string
  only?: Direction
}

const optionOf = ({ given }: Use, name: string): Node | undefined =>
  given
    .filter(isObjectLiteralExpression)
    .flatMap(({ properties }) => properties.filter(isPropertyAssignment))
    .find((property) => nameOf(property) === name)?.initializer

const isSet = (use: Use, name: string): boolean => optionOf(use, name)?.kind === SyntaxKind.TrueKeyword

/** The type promises a value, and only a query that asks for it gives one. */
function isRequired({ node: { parent } }: Use): boolean {
  return isPropertyDeclaration(parent) && parent.postfixToken?.kind !== SyntaxKind.QuestionToken && !parent.initializer
}

const UNLOADED = {
  effect: 'marks a field that a query may leave out, which would be a 500 after the method has run',
  advice: 'Declare such a field as optional, as in author?: User.',
  only: 'output',
} as const

const KINDS: Kind[] = [
  {
    names:
      /Guard|Auth(?!or(?![iI]))|Role|Permission|Polic(?:y|ies)|Secur|Admin|Acl|Scopes|Throttle|Middleware|^Use(?:Before|Interceptors)|^SetMetadata$/,
    effect: 'guards nothing here',
    advice: 'Unless such a decorator wraps the method itself, use @roles, or a hook set with @use.',
  },
  {
    names:
      /^(?:Is[A-Z]|Validate|UsePipes$|(?:Array)?(?:Min|Max)(?:Length|Size|Date|imum|Items)?$|Length$|Matches$|Pattern$)/,
    packages: /^(?:class-validator|@nestjs\/class-validator)$/,
    effect: 'validates nothing here',
    advice: 'Use a tag such as @minLength, or @validate.',
    only: 'input',
  },
  {
    names: /^(?:Expose|Transform|SerializeOptions)$/,
    // On a field, a bare one sends it as it is, which is what we do.
    applies: ({ node, names, given }) =>
      !(names[0] === 'Expose' && given.length === 0 && isPropertyDeclaration(node.parent)),
    effect: 'changes nothing here',
    advice: 'Fields travel as their types declare them, and accessors do not. Use @codec, @only or toJSON.',
  },
  {
    names:
      /^(?:Get|Post|Put|Patch|Delete|All|Controller|Route|Version|HttpCode|Header|Redirect|Render|Sse|UseFilters)$/,
    effect: 'sets nothing of the route or its answer here',
    advice: 'Names give the routes, which `fastify-services routes` lists. Use @route, @path, @status or respond().',
  },
  {
    names: /^(?:(?:One|Many)To(?:One|Many)|BelongsTo(?:Many)?|Has(?:One|Many))$/,
    applies: (use) => isRequired(use) && !isSet(use, 'eager'),
    ...UNLOADED,
  },
  {
    names: /^Column$/,
    applies: (use) => isRequired(use) && optionOf(use, 'select')?.kind === SyntaxKind.FalseKeyword,
    ...UNLOADED,
  },
]

/** These take a value that the client sends, as we do. */
const OF_THE_CLIENT = /^(?:Body|BodyProp|BodyParam|Query|Queries|QueryParams?|Params?|Path|FormField|UploadedFiles?)$/

/** Whether a file may have a decorator that hides a field. */
export const MAY_HIDE = /\b(?:Exclude|JsonIgnore|HideField)\s*[(,}]|\bExclude\s+as\b|\bhidden\s*:\s*true/

/** Whether a source has a decorator that hides or guards. */
export const HIDES_OR_GUARDS = /^[^*/\n]*@(?:Exclude|JsonIgnore|HideField|UseGuards|Roles|Authorized)\(/m

function useOf(project: Project, node: Decorator): Use {
  const { expression } = node
  const callee: Node = isCallExpression(expression) ? expression.expression : expression
  const [local, name] = isPropertyAccessExpression(callee) ? [callee.expression, callee.name] : [callee, callee]
  const [declaration] = declarationsOf(project.checker.getSymbolAtLocation(local))
  const imported = declaration && isImportSpecifier(declaration) ? declaration.propertyName?.text : undefined
  const target = symbolAt(project, name)
  const specifier = findAncestor(declaration, isImportDeclaration)?.moduleSpecifier
  // `const Secret = () => Exclude()` is that decorator under another name.
  const calls = declarationsOf(target)
    .filter((each) => isOwn(project, each))
    .flatMap((each) => nodesWithin(each).filter(isCallExpression))
    .filter((call) => isIdentifier(call.expression) && /^(?:Exclude|UseGuards|SetMetadata)$/.test(call.expression.text))
  return {
    node,
    names: [name.getText(), imported ?? [], target?.name ?? [], calls.map((call) => call.expression.getText())].flat(),
    from: specifier && isStringLiteral(specifier) ? specifier.text : '',
    given: [
      ...(isCallExpression(expression) ? expression.arguments : []),
      ...calls.flatMap((call) => [...call.arguments]),
    ],
  }
}

function usesOn(project: Project, node: Node): Use[] {
  const { modifiers = [] } = syntaxOf(node)
  return modifiers.filter(isDecorator).map((decorator) => useOf(project, decorator))
}

const named = (uses: Use[], pattern: RegExp): Use | undefined =>
  uses.find(({ names }) => names.some((name) => pattern.test(name)))

function warningOf(project: Project, { node, names }: Use, { effect, advice, only }: Omit<Kind, 'names'>): Warning {
  return { message: `${project.at(node)}: the decorator @${names[0]} ${effect}.`, advice, ...(only && { only }) }
}

function warningsOf(project: Project, use: Use): Warning[] {
  // Swagger's decorators, such as ApiBearerAuth, only document.
  if (/^(?:Api|Inject)[A-Z]/.test(use.names[0] ?? '') && !/^ApiKey/.test(use.names[0] ?? '')) return []
  const kind = KINDS.find(
    (each) => (each.packages?.test(use.from) || named([use], each.names)) && each.applies?.(use) !== false,
  )
  return kind ? [warningOf(project, use, kind)] : []
}

/** What class-transformer, and libraries like it, would keep back of a field, as our own tags. `heir` inherits it. */
export function hidingTagsOf(project: Project, field: Node, heir?: Node): Tag[] {
  const uses = usesOn(project, field)
  const owner = findAncestor(field.parent, isClassLikeDeclaration)
  const exposed = named(uses, /^Expose$/)
  const isMember = owner !== undefined && (field.parent === owner || field.parent.parent === owner)
  const ofClass = isMember ? usesOn(project, heir ?? owner) : []
  const hiding = named(exposed ? uses : [...uses, ...ofClass], /^(?:Exclude|JsonIgnore)$/)
  const tag = (name: string, text = ''): Tag[] => [{ name, text }]
  if (hiding)
    return tag(isSet(hiding, 'toPlainOnly') ? 'writeOnly' : isSet(hiding, 'toClassOnly') ? 'readOnly' : 'hidden')
  if (named(uses, /^HideField$/) || uses.some((use) => isSet(use, 'hidden'))) return tag('writeOnly')
  const isOneWay = (name: string): boolean =>
    exposed !== undefined && isSet(exposed, name) && Boolean(named(ofClass, /^Exclude$/))
  if (isOneWay('toClassOnly')) return tag('writeOnly')
  if (isOneWay('toPlainOnly')) return tag('readOnly')
  const isForSome = exposed && ['groups', 'since', 'until'].some((name) => optionOf(exposed, name))
  if (!isForSome) return []
  const withheld = tag(WITHHELD, 'its @Expose is for some callers only. Send it with @show.')
  return optionOf(exposed, 'groups') ? [...withheld, ...tag('readOnly')] : withheld
}

/** What the decorators of a class, a method or a field come to. */
export function decoratorDoc(project: Project, node: Node, isField: boolean): Pick<Doc, 'tags' | 'warnings'> {
  const accessors = isClassLikeDeclaration(node) ? node.members.filter(isGetAccessorDeclaration) : []
  const uses = [node, ...accessors].flatMap((each) => usesOn(project, each))
  return { tags: isField ? hidingTagsOf(project, node) : [], warnings: uses.flatMap((use) => warningsOf(project, use)) }
}

/** `isSupplied`: the plugin gives the parameter its value, or a tag says which header or cookie does. */
export function parameterDecoratorDoc(
  project: Project,
  parameter: Node,
  isSupplied: boolean,
): Pick<Doc, 'problems' | 'warnings'> {
  const uses = usesOn(project, parameter)
  const unknown = uses.filter((use) => !named([use], OF_THE_CLIENT))
  const saysMore = ({ given: [first, ...others], names }: Use): boolean =>
    others.length > 0 ||
    (first !== undefined && (!isStringLiteral(first) || first.text !== nameOf(parameter) || names.includes('Body')))
  const warned = [...(isSupplied ? unknown : []), ...uses.filter((use) => !unknown.includes(use) && saysMore(use))]
  const kind = {
    effect: "does not choose this parameter's value here",
    advice: "A parameter's name and type say where it comes from, and no pipe runs. Use @query, @header or @body.",
  }
  const problems = (isSupplied ? [] : unknown).map(({ node, names }) => ({
    code: 'FST_SVC_INVALID_ARGUMENT' as const,
    at: project.at(node),
    message: `The decorator @${names[0]} is not run, so the client would supply ${nameOf(parameter) || 'this parameter'}. Remove it. For the user, name the parameter currentUser. For a header or a cookie, tag the method @header or @cookie.`,
  }))
  return { problems, warnings: warned.map((use) => warningOf(project, use, kind)) }
}
