// The text of each file that `init` writes.

import { readTemplate } from '../templates.ts'

export const SERVICE = `export interface Hello {
  /** @readOnly */
  id: number
  /** @minLength 2 */
  name: string
}

// Its name makes it no service, so it has no routes.
export class HelloStore {
  readonly #hellos: Hello[] = [{ id: 1, name: 'World' }]

  add(name: string): Hello {
    const hello = { id: this.#hellos.length + 1, name }
    this.#hellos.push(hello)
    return hello
  }

  find(id: number): Hello | undefined {
    return this.#hellos.find((hello) => hello.id === id)
  }
}

// Each public method is a route.
export class HelloService {
  readonly #store: HelloStore

  // The store is made and given by its type.
  constructor(store: HelloStore) {
    this.#store = store
  }

  // POST /hello/create
  createHello({ name }: Hello): Hello {
    return this.#store.add(name)
  }

  // GET /hello/find/:id
  findHello(id: number): Hello | undefined {
    return this.#store.find(id)
  }
}
`

/** Where the services are, seen from a file. */
interface Place {
  path: string
  isEsm: boolean
}

const dirOption = ({ path, isEsm }: Place): string =>
  isEsm ? `new URL('${path}', import.meta.url)` : `join(__dirname, '${path}')`

const pathImport = ({ isEsm }: Place): string => (isEsm ? '' : "import { join } from 'node:path'\n")

export function serverText(place: Place): string {
  return `${pathImport(place)}import Fastify from 'fastify'
import fastifyServices from 'fastify-services'

const app = Fastify({ logger: true })

app.register(fastifyServices, {
  dir: ${dirOption(place)},
  // Every route is open. Set \`auth\` before others can reach this server.
  auth: false,
})

app.listen({ port: Number(process.env.PORT ?? 3000) }).catch((error) => {
  console.error(error)
  process.exit(1)
})
`
}

const RUNNERS = {
  node: {
    before: "import assert from 'node:assert/strict'\n",
    builtIn: "import { after, test } from 'node:test'\n",
    packages: '',
    after: 'after',
    same: (actual: string, expected: string): string => `assert.deepEqual(${actual}, ${expected})`,
  },
  vitest: {
    before: '',
    builtIn: '',
    packages: "import { afterAll, expect, test } from 'vitest'\n",
    after: 'afterAll',
    same: (actual: string, expected: string): string => `expect(${actual}).toEqual(${expected})`,
  },
}

export function testText(place: Place, runner: keyof typeof RUNNERS): string {
  const { before, builtIn, packages, after, same } = RUNNERS[runner]
  const load =
    runner === 'vitest'
      ? '  // So that Vitest transforms the services, and its mocks reach them.\n  load: (url) => import(url),\n'
      : ''
  return `${before}${pathImport(place)}${builtIn}import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
${packages}
const app = Fastify()
app.register(fastifyServices, {
  dir: ${dirOption(place)},
${load}  auth: false,
})
${after}(() => app.close())

const create = (name: string) => app.inject({ method: 'POST', url: '/hello/create', payload: { name } })

test('what is created can be found', async () => {
  const { headers } = await create('Ada')
  const found = await app.inject(String(headers.location))
  ${same('found.json()', "{ id: 2, name: 'Ada' }")}
})

test('a short name is refused', async () => {
  const refused = await create('A')
  ${same('refused.statusCode', '400')}
})
`
}

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`

export const TSCONFIG = json({
  compilerOptions: {
    target: 'es2022',
    module: 'nodenext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    rootDir: 'src',
    outDir: 'dist',
  },
  include: ['src'],
})

export function packageText(scripts: Record<string, string>): string {
  return json({ private: true, type: 'module', scripts })
}

/** For coding assistants, which know other frameworks' conventions better than these. */
export const agentsText = (services: string): string => readTemplate('conventions.md').replaceAll('SERVICES', services)
