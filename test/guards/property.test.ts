import t from 'tap'
import { host, project, serve } from '../serve.ts'
import { auth, filesOf } from './cases.ts'
import { guardedProjects } from './generate.ts'

const SEED = Number(process.env.SEED ?? 20261221)
const RUNS = Number(process.env.RUNS ?? 160)

t.test(`wherever a guard stands, start-up stops or it holds (seed ${SEED})`, async (t) => {
  const projects = guardedProjects(SEED, RUNS)
  const options = {
    dir: project(t, filesOf(projects.map(({ files }) => files))),
    auth: { ...auth, authorize: (_, { action }) => action !== 'forbidden' },
    hooks: { refuse: { onRequest: async (_, reply) => reply.code(418).send() } },
  }
  // Each service is judged by itself, so those that stop start-up are left out of the second start.
  const { problems = [] } = await serve(t, {}, options, host(t)).catch((error) => error)
  const stopped = new Set(problems.map(({ subject }) => subject.split('.')[0]))
  t.same(
    problems.filter(({ code, at }) => !code.endsWith('_TAG') || !at),
    [],
    'each refusal is of a tag, and has its place',
  )
  t.ok(stopped.size < RUNS / 2, `most are served: ${stopped.size} of ${RUNS} stop`)
  const app = await serve(t, {}, { ...options, exclude: [...stopped].map((name) => new RegExp(`^${name}$`)) })
  const broken = []
  for (const [index, { files, status }] of projects.entries()) {
    if (stopped.has(`A${index}Service`)) continue
    const { statusCode, body } = await app.inject({ url: `/a${index}/list`, headers: { role: 'clerk' } })
    const holds = statusCode === status && !body.includes('SECRET') && (status !== 200 || body.includes('"id":1'))
    if (!holds) broken.push(`${statusCode} ${body}\n${Object.values(files).join('\n---\n')}`)
  }
  t.same(broken, [])
})
