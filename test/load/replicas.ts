// npm run replicas -- [seconds]. It needs Debian's nginx, postgresql and redis-server, and starts its own copy of each.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { credentials, ORDER, startExample } from '../example.ts'
import { query, startNginx, startPostgres, stopAll, stops } from './daemons.ts'
import { showLiveReads } from './live-replicas.ts'

const seconds = Number(process.argv[2] ?? 30)

async function startReplica(env) {
  const replica = await startExample(env)
  stops.push(() => replica.stop('SIGKILL'))
  return replica
}

try {
  const DATABASE_URL = await startPostgres()
  const started = await Promise.allSettled([startReplica({ DATABASE_URL }), startReplica({ DATABASE_URL })])
  const replicas = started.map(({ value, reason }) => value ?? assert.fail(reason))
  console.log('Both replicas started at once on an empty database.')
  const origin = await startNginx(replicas.map(({ port }) => port))

  const signedUp = await fetch(`${origin}/account/sign-up`, {
    method: 'POST',
    body: new URLSearchParams(credentials('ada')),
  })
  const headers = { authorization: `Bearer ${(await signedUp.json()).token}` }
  const place = (at, fields) =>
    fetch(`${at}/orders`, { method: 'POST', headers, body: new URLSearchParams({ ...ORDER, ...fields }) })
  const twins = await Promise.all(
    replicas.map(async (replica) => (await (await place(replica.origin, { submitKey: 'once' })).json()).id),
  )
  assert.deepEqual(twins, [1, 1])
  const form = new FormData()
  form.append('files', new File(['shared'], 'a.txt'))
  assert.equal((await fetch(`${origin}/orders/1/attachments`, { method: 'POST', headers, body: form })).status, 201)
  const answeredBy = new Set()
  for (let count = 0; count < 4; count++) {
    const response = await fetch(`${origin}/orders/1/attachments/1`, { headers })
    assert.equal(await response.text(), 'shared')
    answeredBy.add(response.headers.get('x-replica'))
  }
  assert.equal(answeredBy.size, 2)
  console.log('A session, an attachment and a double submit work across both.')

  const acknowledged = []
  let [sent, isWriting] = [0, true]
  const writers = Array.from({ length: 8 }, async () => {
    while (isWriting) {
      const reference = `R${sent++}`
      const response = await place(origin, { reference }).catch(() => undefined)
      if (response?.status === 201) acknowledged.push(reference)
      await response?.arrayBuffer().catch(() => {})
    }
  })
  try {
    for (const [index, replica] of replicas.entries()) {
      await sleep(seconds * 250)
      await replica.stop('SIGKILL')
      const before = acknowledged.length
      await sleep(seconds * 250)
      assert.ok(acknowledged.length > before, 'Writes must go on while one replica is down.')
      if (index === 0) await startReplica({ DATABASE_URL, PORT: replica.port })
    }
  } finally {
    isWriting = false
    await Promise.all(writers)
  }
  const stored = new Set((await query(DATABASE_URL, 'select reference from orders')).map(({ reference }) => reference))
  assert.deepEqual(
    acknowledged.filter((reference) => !stored.has(reference)),
    [],
  )
  console.log(
    `Each replica was killed once. Of ${sent} writes, ${acknowledged.length} were acknowledged, and none of those was lost.`,
  )
  await showLiveReads(DATABASE_URL, headers)
} finally {
  await stopAll()
}
