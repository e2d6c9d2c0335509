// What the first and the last page of a million rows cost in PostgreSQL, by a cursor and by an offset.
import assert from 'node:assert/strict'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import { tsImport } from 'tsx/esm/api'
import { median, printTable } from './measure.js'

const [ROWS, PAGE] = [1_000_000, 20]
const TABLE = `create table events as select id, (id::bigint * 7919 % 100)::int as score,
    '2026-01-01Z'::timestamptz + id::bigint * 7919 % 1000003 * interval '317 microseconds' as "createdAt"
  from generate_series(1, ${ROWS}) as id;
  alter table events add primary key (id);
  create index on events (score, id);
  create index on events (date_bin('1 millisecond', "createdAt", 'epoch'), id);
  create index on events ("createdAt", id)`

export async function lists(_, { rounds = 200 }) {
  const { startPostgres, stopAll, stops } = await tsImport('../test/load/daemons.ts', import.meta.url)
  try {
    const db = new (await import('pg')).default.Client(await startPostgres())
    await db.connect()
    stops.push(() => db.end())
    await db.query(TABLE)
    await db.query('vacuum analyze events')
    const app = Fastify({ pluginTimeout: 0 })
    await app.register(fastifyServices, { dir: new URL('./lists', import.meta.url), auth: false, provide: { db } })
    async function time(url) {
      const start = performance.now()
      const { rows } = (await app.inject(url)).json()
      assert.equal(rows.length, PAGE)
      return performance.now() - start
    }
    const table = [['Order', 'First page', 'Last page', 'Last against first', 'Last page by an offset']]
    for (const sort of ['score', '-createdAt']) {
      const { next } = (await app.inject(`/events/skip-to?sort=${sort}&offset=${ROWS - 2 * PAGE}`)).json()
      const urls = [`/events?sort=${sort}`, `/events?sort=${sort}&after=${next}`]
      assert.equal((await app.inject(urls[1])).json().next, null)
      const times = [[], [], []]
      for (let round = 0; round < rounds; round++)
        for (const [index, url] of urls.entries()) times[index].push(await time(url))
      for (let round = 0; round < 7; round++)
        times[2].push(await time(`/events/by-offset?sort=${sort}&offset=${ROWS - PAGE}`))
      const [first, last, offset] = times.map(median)
      table.push([
        sort,
        `${first.toFixed(2)} ms`,
        `${last.toFixed(2)} ms`,
        (last / first).toFixed(2),
        `${offset.toFixed(0)} ms`,
      ])
    }
    printTable(`lists: a request for ${PAGE} of a million rows, median of ${rounds}`, table)
    await app.close()
  } finally {
    await stopAll()
  }
}
