// Random programs with policies, as descriptions and as sources.
import fc from 'fast-check'

const ACTIONS = {
  show: { writes: false },
  edit: { writes: false },
  peek: { writes: false, tag: '@route GET :id/peek' },
  update: { writes: true },
  destroy: { writes: true },
  cancel: { writes: true },
  create: { writes: true, isOfNone: true },
}
const RULES = ['edit', 'peek', 'update', 'destroy', 'cancel', 'create']
export const MISUSES = {
  optional: (type) => `Authorized<${type}> | undefined`,
  list: (type) => `Authorized<${type}>[]`,
  field: (type) => `{ order: Authorized<${type}> }`,
  union: (type) => `Authorized<${type}> | string`,
  partial: (type) => `Partial<Authorized<${type}>>`,
  picked: (type) => `Pick<Authorized<${type}>, 'id'>`,
}

export function randomProgram(seed, number) {
  const numbers = fc.sample(fc.noBias(fc.nat(99_999)), { seed: seed * 1000 + number, numRuns: 400 })
  const below = (count) => numbers.pop() % count
  const pick = (list) => list[below(list.length)]
  const isNested = below(2) === 0
  const rules = RULES.filter((name) => name === 'update' || below(3) > 0)
  const methods = Object.entries(ACTIONS)
    .filter(([name]) => name === 'show' || below(2) === 0)
    .map(([name, action]) => {
      const loadsOwn = !action.isOfNone
      const loadsParent = isNested && below(3) > 0
      const mayLack = below(12) === 0
      const stated = [
        ...(loadsOwn || mayLack ? ['update', pick(rules.filter((each) => each !== 'create'))] : []),
        ...(loadsParent || (isNested && mayLack) ? ['manage'] : []),
      ].filter(() => below(3) === 0)
      const isBare = action.writes && stated.length === 0 && !rules.includes(name)
      const uses = Array.from({ length: below(3) }, () => pick(['answer', 'send', 'swallow', 'retry', 'rekey']))
      return {
        ...action,
        name,
        loadsOwn,
        loadsParent,
        can: isBare && below(5) > 0 ? ['none'] : [...new Set(stated)],
        uses: [...new Set(uses), ...(action.writes && below(4) === 0 ? ['once'] : [])],
        home: pick(['own', 'own', 'base', 'generic', 'overridden']),
        isAliased: below(3) === 0,
        misuse: loadsOwn && name !== 'show' && below(25) === 0 ? pick([...Object.keys(MISUSES), 'dropped']) : undefined,
      }
    })
  const letters = (value) =>
    (value < 26 ? '' : letters(Math.floor(value / 26))) + String.fromCharCode(97 + (value % 26))
  return {
    prefix: `Z${letters(number + 26)}`,
    isNested,
    rules,
    methods,
    hasShow: below(30) > 0,
    isTied: below(12) > 0,
    hasGenericPolicy: below(2) === 0,
    hasFlow: !isNested && below(2) === 0,
  }
}

function policiesOf({ prefix, isNested, rules, hasShow, isTied, hasGenericPolicy }) {
  const key = `${prefix.toLowerCase()}TeamId`
  const ruleOf = (type) => (name, index) => {
    const record = name === 'create' ? '' : `, record: ${type}`
    const result = index % 2 ? 'Promise<boolean>' : 'boolean'
    return `${index % 2 ? 'async' : ''} ${name}(currentUser: User${record}): ${result} { return world().verdict('${name}', currentUser${record && ', record'}) }`
  }
  const all = [...(hasShow ? ['show'] : []), ...rules]
  const load = `async load(id: number${isNested && isTied ? `, ${key}: number` : ''}): Promise<${prefix}Order | undefined> {
    return world().order(id${isNested && isTied ? `, ${key}` : ''}) }`
  return `
    abstract class Rules<T> { ${hasGenericPolicy ? all.map(ruleOf('T')).join('\n') : ''} }
    export class ${prefix}OrderPolicy extends Rules<${prefix}Order> { ${load}
      ${hasGenericPolicy ? '' : all.map(ruleOf(`${prefix}Order`)).join('\n')} }
    export class ${prefix}TeamPolicy {
      load(id: number): ${prefix}Team | null { return world().team(id) }
      show(team: ${prefix}Team, currentUser: User): boolean { return world().verdict('team', currentUser, team) }
      manage(currentUser: User, team: ${prefix}Team): boolean { return world().verdict('manage', currentUser, team) }
    }`
}

export function sourceOf(program) {
  const { prefix, isNested, methods, hasFlow } = program
  const parent = `${prefix.toLowerCase()}Team`
  const homeOf = ({ home, misuse }) => (misuse === 'dropped' ? 'overridden' : home)
  function methodOf(method, isOverride = false) {
    const { name, tag = '', loadsOwn, loadsParent, can, uses, isAliased, misuse } = method
    const row = homeOf(method) === 'generic' ? 'T' : `${prefix}Order`
    const usual = isAliased ? `Loaded<${row}>` : `Authorized<${row}>`
    const type = isOverride && misuse === 'dropped' ? row : (MISUSES[misuse]?.(row) ?? usual)
    const parameters = [
      ...(loadsParent ? [`team: Authorized<${prefix}Team>`] : []),
      ...(loadsOwn ? [`order: ${type}`] : []),
    ]
    const tags = [
      tag,
      ...can.map((rule) => `@can ${rule === 'manage' ? `${parent}.manage` : rule}`),
      uses.length > 0 ? `@use ${uses.join(' ')}` : '',
    ]
    const doc = isOverride
      ? ''
      : `/**\n${tags
          .filter(Boolean)
          .map((each) => ` * ${each}\n`)
          .join('')} */`
    return `${doc}\n${name}(${parameters}): Seen { return world().ran(${loadsParent ? 'team' : 'undefined'}, ${loadsOwn ? 'order' : 'undefined'}) }`
  }
  const at = (...homes) => methods.filter((each) => homes.includes(homeOf(each)))
  const flow = `/**
      * @service
      * @flow first second
      * @can update
      */
    export class ${prefix}WizardService {
      first(order: Loaded<${prefix}Order>, flow: Flow<{ a?: number }>): Seen { return world().ran(undefined, order) }
      second(order: Loaded<${prefix}Order>, flow: Flow<{ a?: number }>): Seen { return world().ran(undefined, order) }
    }`
  return `import type { Authorized, Flow } from 'fastify-services'
    const world = () => (globalThis as any).world
    interface User { id: number }
    interface Seen { secret: string }
    interface ${prefix}Team { id: number }
    interface ${prefix}Order { id: number; teamId: number }
    type Loaded<T> = Authorized<T>
    ${policiesOf(program)}
    abstract class Generic<T extends { id: number }> { ${at('generic')
      .map((each) => methodOf(each))
      .join('\n')} }
    abstract class Base extends Generic<${prefix}Order> { ${at('base', 'overridden')
      .map((each) => methodOf(each))
      .join('\n')} }
    /**
     * @tool
     ${isNested ? `* @parent ${prefix.toLowerCase()}-teams` : '*'}
     */
    export class ${prefix}OrdersController extends Base {
      ${[...at('own').map((each) => methodOf(each)), ...at('overridden').map((each) => methodOf(each, true))].join('\n')}
    }
    ${hasFlow ? flow : ''}`
}
