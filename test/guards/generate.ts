// Makes small projects that each have one guard, in a random place behind a random chain of declarations.
import fc from 'fast-check'

/** Each link is a file of its own. It takes the name `Prev` from the file before it, and exports `Next`. */
const RELAYS = [
  (guard, from) => `${guard}\nexport { Next } from '${from}'`,
  (guard, from) => `${guard}\nexport * from '${from}'`,
  (guard, from) => `${guard}\nimport { Next } from '${from}'\nexport { Next }`,
  (guard, from) => `import { Next as Prev } from '${from}'\nexport {\n${guard}\nPrev as Next }`,
]
const link = (write) => (guard, from) => `import { Next as Prev } from '${from}'\n${write(guard)}`
const typeLink = (write) => (guard, from) => `import type { Next as Prev } from '${from}'\n${write(guard)}`
const TYPE_RELAYS = RELAYS.map(
  (relay) => (guard, from) => relay(guard, from).replace(/(import|export) (?=[{*])/g, '$1 type '),
)

const LIST = 'list() { return [1] }'
const CTOR = 'new (...args: any[]) => { list(): number[] }'

const ACCESS = {
  'a base class': {
    starts: [
      (guard) => `${guard}\nexport class Next { ${LIST} }`,
      (guard) => `export class Next {\n${guard}\n${LIST} }`,
      (guard) => `${guard}\nexport const Next = class { ${LIST} }`,
      (guard) => `${guard}\nconst all = () => [1]\nexport class Next { list = all }`,
    ],
    links: [
      ...RELAYS,
      link((guard) => `${guard}\nexport class Next extends Prev {}`),
      link((guard) => `${guard}\nexport const Next = Prev`),
      link((guard) => `${guard}\nexport const Next: ${CTOR} = Prev`),
      link(
        (guard) =>
          `const mix = <T extends ${CTOR}>(Base: T) => {\n${guard}\nreturn class extends Base {} }\nexport const Next = mix(Prev)`,
      ),
      link(
        (guard) =>
          `${guard}\nfunction mix<T extends ${CTOR}>(Base: T): T { return class extends Base {} }\nexport class Next extends mix(Prev) {}`,
      ),
    ],
    ends: [link((guard) => `${guard}\nexport class AService extends Prev {}`)],
  },
  'an interface': {
    starts: [
      (guard) => `${guard}\nexport interface Next { list(): number[] }`,
      (guard) => `export interface Next {\n${guard}\nlist(): number[] }`,
      (guard) => `${guard}\nexport type Next = { list(): number[] }`,
      (guard) => `export type Next = {\n${guard}\nlist: () => number[] }`,
    ],
    links: [
      ...TYPE_RELAYS,
      typeLink((guard) => `${guard}\nexport interface Next extends Prev {}`),
      ...[
        'Prev',
        "Pick<Prev, 'list'>",
        'Readonly<Prev>',
        'Prev & { other?: 1 }',
        '{ [K in keyof Prev & string]: Prev[K] }',
      ].map((type) => typeLink((guard) => `${guard}\nexport type Next = ${type}`)),
    ],
    ends: [typeLink((guard) => `export class AService implements Prev {\n${guard}\n${LIST} }`)],
  },
  'a function': {
    starts: [
      (guard) => `${guard}\nexport function Next() { return [1] }`,
      (guard) => `${guard}\nexport const Next = () => [1]`,
      (guard) => `const all = {\n${guard}\n${LIST} }\nexport const Next = all.list`,
    ],
    links: [
      ...RELAYS,
      ...['Prev', 'Prev.bind(null)', '(<F>(f: F) => f)(Prev)', 'Prev as () => number[]'].map((value) =>
        link((guard) => `${guard}\nexport const Next = ${value}`),
      ),
      link((guard) => `${guard}\nconst all = { Prev }\nexport const Next = all.Prev`),
    ],
    ends: [link((guard) => `export class AService {\n${guard}\nlist = Prev }`)],
  },
}

const GUEST = '{ id: number; hash: string }'
const SECRET = {
  starts: [
    (field) => `export interface Next { id: number\n${field} }`,
    (field) => `export type Next = { id: number\n${field} }`,
    (field) => `export declare class Next { id: number\n${field} }`,
    (field) => `interface Keys {\n${field} }\nexport interface Next extends Keys { id: number }`,
  ],
  links: [
    ...TYPE_RELAYS,
    ...[
      'Prev',
      'Partial<Prev>',
      'Required<Prev>',
      "Pick<Prev, 'id' | 'hash'>",
      "Omit<Prev, 'other'>",
      'object & Prev',
      `${GUEST} & Prev`,
      `${GUEST} | Prev`,
      'NonNullable<Prev | null>',
      'Prev[][number]',
      "{ inner: Prev }['inner']",
      'Awaited<Promise<Prev>>',
      'ReturnType<() => Prev>',
      '{ [K in keyof Prev & string]: Prev[K] }',
      "{ [K in keyof Prev | 'a' | 'b' | 'c']?: K extends keyof Prev ? Prev[K] : number }",
      'Prev extends infer T ? { [K in keyof T]: T[K] } : never',
      "{ id: number; hash: Prev['hash'] }",
    ].map((type) => typeLink(() => `export type Next = ${type}`)),
  ],
  ends: [
    'list(): Prev { return value }',
    'list(): { rows: Prev[] } { return { rows: [value] } }',
    'async list() { return value as Prev }',
    'list() { return [{ ...(value as Prev) }] }',
    `list() { return ([] as ${GUEST}[]).at(0) ?? (value as Prev) }`,
  ].map((method) =>
    typeLink(
      () => `const value: any = { id: 1, hash: 'SECRET', a: 1, b: 1, c: 1 }\nexport class AService { ${method} }`,
    ),
  ),
}

const FIELDS = [
  '/** @hidden */\nhash: string',
  '/** @writeOnly */\nhash: string',
  'hash: Hidden<string>',
  'hash: WriteOnly<string | null>',
  'hash: Secret',
  'hash: /** @hidden */ string',
]
const PRELUDE = "import type { Hidden, WriteOnly } from 'fastify-services'\n/** @hidden */\ntype Secret = string\n"

const chainOf = ({ starts, links, ends }) =>
  fc
    .tuple(fc.constantFrom(...starts), fc.array(fc.constantFrom(...links), { maxLength: 4 }), fc.constantFrom(...ends))
    .map(([start, middle, end]) => [start, ...middle, end])

const filesOf = (chain, guardAt) =>
  Object.fromEntries(chain.map((write, index) => [`f${index}.ts`, write(guardAt(index), `./f${index - 1}.js`)]))

/** What a clerk's request must get under each tag. */
const STATUSES = { '@roles admin': 403, '@use refuse': 418, '@action forbidden': 403 }

const access = fc
  .tuple(fc.constantFrom(...Object.values(ACCESS)).chain(chainOf), fc.constantFrom(...Object.keys(STATUSES)), fc.nat())
  .map(([chain, tag, place]) => ({
    files: filesOf(chain, (index) => (index === place % chain.length ? `/** ${tag} */` : '')),
    status: STATUSES[tag],
  }))

const secret = fc.tuple(chainOf(SECRET), fc.constantFrom(...FIELDS)).map(([chain, field]) => {
  const files = filesOf(chain, (index) => (index === 0 ? field : ''))
  return { files: { ...files, 'f0.ts': PRELUDE + files['f0.ts'] }, status: 200 }
})

export const guardedProjects = (seed, numRuns) => fc.sample(fc.oneof(access, secret), { seed, numRuns })
