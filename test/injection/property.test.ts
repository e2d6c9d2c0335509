// Random graphs of classes. The judge is a small model of the manual's table, which shares no code with the plugin.
import fc from 'fast-check'
import fastifyServices from 'fastify-services'
import t from 'tap'
import { host, project } from '../serve.ts'

const [SEED, GRAPHS] = [Number(process.env.SEED ?? 1), Number(process.env.GRAPHS ?? 120)]

/** Classes `G<graph>C<n>`, of which the first two are services. A parameter names a later class, or now and then any. */
function randomGraph(number) {
  const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed: SEED * 1000 + number, numRuns: 400 })
  const below = (count) => numbers.pop() % count
  const size = 3 + below(5)
  const scopedUpTo = below(3) === 0 ? below(size) : -1
  const nameOf = (n) => `G${number}C${n}${n < 2 ? 'Service' : ''}`
  const classes = Array.from({ length: size }, (_, n) => ({
    name: nameOf(n),
    isScoped: n <= scopedUpTo || below(40) === 0,
    style: ['own', 'inherited', 'generic', 'spread'][below(4)],
    parameters: Array.from({ length: n === size - 1 ? 0 : below(4) }, (_, index) => {
      const target = below(30) === 0 ? below(size) : Math.max(2, n + 1 + below(size - n - 1))
      const isInterface = below(6) === 0
      return {
        name: `p${n}x${index}`,
        type: isInterface ? `G${number}Port${below(2)}` : nameOf(target),
        isInterface,
        form: ['plain', 'plain', 'plain', 'optional', 'default'][below(5)],
      }
    }),
  }))
  const parameters = classes.flatMap((each) => each.parameters)
  const keys = [
    ...parameters
      .filter(({ isInterface }) => below(isInterface ? 10 : 8) < (isInterface ? 7 : 1))
      .map(({ type }) => type),
    ...parameters.filter(() => below(10) === 0).map(({ name }) => name),
  ]
  return { number, classes, keys: [...new Set(keys)] }
}

function sourceOf({ number, classes }) {
  const texts = classes.map(({ name, isScoped, style, parameters }) => {
    const declared = (typeOf) =>
      parameters.map((each, index) => {
        const type = typeOf(each, index)
        if (each.form === 'default') return `${each.name}: ${type} = 'default' as any`
        return `${each.name}: ${type}${each.form === 'optional' ? ' | undefined' : ''}`
      })
    const body = (typeOf) => `readonly given: unknown[]
      constructor(${declared(typeOf)}) { this.given = [${parameters.map((each) => each.name)}]; note('make', this) }
      onReady() { note('ready', this) }
      onClose() { note('close', this) }`
    const tag = `/** ${name.endsWith('Service') ? '@service' : ''}\n${isScoped ? '@scope request' : ''} */`
    const route = name.endsWith('Service') ? "touch(): void { note('call', this) }" : ''
    if (style === 'own') return `${tag}\nexport class ${name} { ${body(({ type }) => type)}\n${route} }`
    const isGeneric = style === 'generic' && parameters.length > 0
    const [open, closed] = isGeneric
      ? [`<${parameters.map((_, n) => `T${n}`)}>`, `<${parameters.map(({ type }) => type)}>`]
      : ['', '']
    const passes =
      style === 'spread' ? `constructor(...args: ConstructorParameters<typeof ${name}Base>) { super(...args) }` : ''
    return `abstract class ${name}Base${open} { ${body(({ type }, n) => (isGeneric ? `T${n}` : type))} }
      ${tag}\nexport class ${name} extends ${name}Base${closed} { ${passes}\n${route} }`
  })
  const ports = [0, 1].map((n) => `interface G${number}Port${n} { port${n}: true }`)
  return [
    'const note = (what: string, who: object) => (globalThis as any).noted.push([what, who])',
    ...ports,
    ...texts,
  ].join('\n')
}

/** The faults, or else what each class that is made gets. */
function model({ classes, keys }) {
  const [faults, made] = [new Set(), new Map()]
  function visit(owner, above) {
    if (made.has(owner.name)) return
    const gets = owner.parameters.map(({ name, type, isInterface, form }) => {
      const key = [name, type].find((each) => keys.includes(each))
      if (key) return `provide ${key}`
      if (form === 'default') return 'default'
      if (isInterface && form === 'optional') return undefined
      if (isInterface) return void faults.add('missing')
      const target = classes.find((each) => each.name === type)
      if ([...above, owner].includes(target)) return void faults.add('circle')
      if (target.isScoped && !owner.isScoped) faults.add('scope')
      visit(target, [...above, owner])
      return type
    })
    made.set(owner.name, { ...owner, gets })
  }
  for (const service of classes.slice(0, 2)) visit(service, [])
  return { faults: [...faults].sort(), made }
}

const kindOf = ({ code, message }) =>
  code === 'FST_SVC_MISSING_DEPENDENCY'
    ? 'missing'
    : /one another/.test(message)
      ? 'circle'
      : /each request/.test(message)
        ? 'scope'
        : message

const graphs = Array.from({ length: GRAPHS }, (_, number) => randomGraph(number))
const dir = project(t, Object.fromEntries(graphs.map((graph) => [`g${graph.number}.ts`, sourceOf(graph)])))
t.teardown(() => delete globalThis.noted)

async function judge(t, graph, seen) {
  const { faults, made } = model(graph)
  const wrong = []
  const expect = (holds, what) => holds || wrong.push(`graph ${graph.number}: ${what}`)
  const noted = []
  globalThis.noted = noted
  const app = host(t)
  const provide = Object.fromEntries(
    graph.keys.map((key, n) => [key, n % 2 ? Promise.resolve(`provide ${key}`) : `provide ${key}`]),
  )
  const options = { dir, auth: false, provide, include: new RegExp(`^G${graph.number}C`) }
  const error = await app
    .register(fastifyServices, options)
    .ready()
    .then(
      () => undefined,
      (thrown) => thrown,
    )
  const found = [...new Set(error ? (error.problems?.map(kindOf) ?? [error.message]) : [])].sort()
  expect(String(found) === String(faults), `faults ${found}, and not ${faults}`)
  for (const fault of faults) seen.add(fault)
  if (error || faults.length > 0) {
    expect(noted.length === 0, 'something was made')
    return wrong
  }

  const { url } = app.services.operations[0]
  const calls = []
  for (const _ of [1, 2]) {
    const from = noted.length
    expect((await app.inject({ method: 'POST', url })).statusCode === 204, 'the call failed')
    calls.push(noted.slice(from).flatMap(([what, who]) => (what === 'make' ? [who] : [])))
  }
  await app.close()
  const nameOf = (value) => (typeof value === 'object' ? value.constructor.name : value)
  const order = (what) => noted.flatMap(([each, who]) => (each === what ? [who] : []))
  const shared = order('make').filter((each) => !calls.flat().includes(each))
  const names = (list) => String(list.map(nameOf).sort())
  const expected = [...made.values()].filter(({ isScoped }) => !isScoped).map(({ name }) => name)
  for (const list of [shared, order('ready'), order('close')])
    expect(names(list) === names(expected), `${names(list)}, and not ${expected}`)
  const scopedFrom = (name) => (made.get(name)?.isScoped ? [name, ...made.get(name).gets.flatMap(scopedFrom)] : [])
  for (const call of calls)
    expect(names(call) === names([...new Set(scopedFrom(graph.classes[0].name))]), `a request made ${names(call)}`)
  for (const instance of order('make')) {
    const { gets, isScoped } = made.get(nameOf(instance))
    expect(
      String(instance.given.map(nameOf)) === String(gets),
      `${nameOf(instance)} got ${instance.given.map(nameOf)}, and not ${gets}`,
    )
    const mates = calls.find((call) => call.includes(instance)) ?? []
    if (isScoped) seen.add('scoped')
    for (const given of instance.given.filter((each) => typeof each === 'object')) {
      expect(
        shared.includes(given) || mates.includes(given),
        `${nameOf(instance)} got another request's ${nameOf(given)}`,
      )
      if (order('make').some((other) => other !== instance && !isScoped && other.given.includes(given)))
        seen.add('diamond')
      const isBefore = (what, a, b) => order(what).indexOf(a) < order(what).indexOf(b)
      if (!isScoped)
        expect(
          isBefore('ready', given, instance) && isBefore('close', instance, given),
          `${nameOf(instance)} is out of order`,
        )
    }
  }
  return wrong
}

t.test('each class gets what the table says, once, and starts and closes in the order of its needs', async (t) => {
  const [wrong, seen] = [[], new Set()]
  for (const graph of graphs) wrong.push(...(await judge(t, graph, seen)))
  t.same(wrong.slice(0, 20), [])
  t.same([...seen].sort(), ['circle', 'diamond', 'missing', 'scope', 'scoped'])
})
