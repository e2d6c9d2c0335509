// `@use once`: a call runs at most once for each key, and a repeat gets its answer.
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Call } from '../api/hooks.ts'
import { ValidationError } from '../api/validation.ts'
import { InProgress, KeyReused, StoreFailed } from '../errors.ts'
import { isPageForm } from '../plan/features/sent.ts'
import { KEY_FIELD } from '../plan/features/tokens.ts'
import type { Plan } from '../plan/plan.ts'
import type { Settings } from '../plan/settings.ts'
import type { Records } from '../store/records.ts'
import { hashOf, ownerOf } from '../tokens/owner.ts'
import { addToPages } from '../tokens/pages.ts'
import { leadsTo } from '../tokens/targets.ts'
import { type Answer, answerOf, type Headers, replay, restoredBody } from './answer.ts'
import { compileSnapshot, fingerprintOf } from './fingerprint.ts'
import { keyOf } from './key.ts'

/** What the store holds under a key. */
interface Entry {
  fingerprint: string
  /** Set while the first request runs, and unique to it. */
  running?: string
  answer?: Answer | undefined
}

interface Claim {
  name: string
  mark: string
  fingerprint: string
  earlier: Headers
}

/** How far a request has come. */
interface Progress {
  snapshot: string
  claim?: Claim | undefined
  /** The store failed on the way to the method. */
  wasNotCalled?: boolean
  replayed?: Answer | undefined
}

/** A browser shows only the answer to the second of two clicks, so that one waits this long for the first. */
const PATIENCE = 5000
const POLL_INTERVAL = 50

const PROGRESS: unique symbol = Symbol('once')
type OnceRequest = FastifyRequest & { [PROGRESS]?: Progress }

/** A form that was changed after Back is shown again, and so gets a new key. */
function reuseError(isPage: boolean): Error {
  if (!isPage) return new KeyReused('This Idempotency-Key was used with other arguments. Send a new key.')
  const message = 'This form was sent already, with other values. To send these as well, send it again.'
  return Object.assign(new ValidationError([{ field: '', rule: 'once', message }]), { statusCode: 422 })
}

/** Undefined if this request is the first, and has taken the key. */
async function earlierAnswer(
  claim: Claim,
  ttl: number,
  isPage: boolean,
  records: Records,
): Promise<Answer | undefined> {
  const deadline = performance.now() + (isPage ? PATIENCE : 0)
  do {
    if (await records.claim(claim.name, undefined, claim.mark, ttl)) return undefined
    const stored = await records.get(claim.name)
    // A client sends a command again when its connection breaks, and then finds its own first write.
    if (stored === claim.mark) return undefined
    const entry: Entry | undefined = stored === undefined ? undefined : JSON.parse(stored)
    if (entry && entry.fingerprint !== claim.fingerprint) throw reuseError(isPage)
    if (entry?.answer) return entry.answer
    if (entry && !entry.running) throw new InProgress("This call was made, and its answer can't be sent again.")
    if (isPage) await sleep(POLL_INTERVAL)
  } while (performance.now() < deadline)
  throw new InProgress('The same call is still running, or was cut off before its outcome was known.')
}

function join(plan: Plan, ttl: number, records: Records, settings: Settings, prefix: string): void {
  const { service, method } = plan.operation
  const snapshotOf = compileSnapshot(plan)

  function preValidation(request: OnceRequest, _: FastifyReply, done: () => void): void {
    request[PROGRESS] = { snapshot: snapshotOf(request) }
    done()
  }

  async function run({ request, reply, user }: Call, next: () => Promise<unknown>): Promise<unknown> {
    const progress = (request as OnceRequest)[PROGRESS]
    if (!progress) throw new Error(`The hooks of once were removed from the route of ${service}.${method}.`)
    const key = keyOf(request)
    const name = `once:${hashOf(JSON.stringify([prefix, service, method, ownerOf(user, settings), key]))}`
    const fingerprint = await fingerprintOf(key, progress.snapshot, request)
    const mark = JSON.stringify({ fingerprint, running: randomUUID() } satisfies Entry)
    const claim = { name, mark, fingerprint, earlier: reply.getHeaders() }
    progress.replayed = await earlierAnswer(claim, ttl, isPageForm(request), records)
    if (progress.replayed) return replay(progress.replayed, reply)
    progress.claim = claim
    return next().catch((error) => {
      progress.wasNotCalled = error instanceof StoreFailed
      throw error
    })
  }

  /** The answer is stored before it is sent, so whoever has it can repeat the request at once. */
  async function onSend(request: OnceRequest, reply: FastifyReply, payload: unknown): Promise<unknown> {
    const progress = request[PROGRESS]
    // If a later hook fails, this one runs again for that error.
    request[PROGRESS] = undefined
    if (progress?.replayed) return restoredBody(progress.replayed, reply)
    if (!progress?.claim) return payload
    const { name, mark, fingerprint, earlier } = progress.claim
    const isRefused = progress.wasNotCalled || (reply.statusCode >= 400 && reply.statusCode < 500)
    const entry: Entry | undefined = isRefused ? undefined : { fingerprint, answer: answerOf(reply, payload, earlier) }
    await records.settle(name, mark, entry && JSON.stringify(entry), ttl)
    return payload
  }

  // Outermost, so that the key is taken before a transaction begins, and no other interceptor sees a replay.
  plan.interceptors.unshift({ run, options: {} })
  plan.hooks.push({ preValidation, onSend })
}

export function joinOnce(plans: Plan[], records: Records, settings: Settings, prefix: string): void {
  const forms = leadsTo(plans.filter(({ once }) => once))
  addToPages(plans, { field: KEY_FIELD, forms, tokenFor: () => randomUUID() })
  for (const plan of plans) if (plan.once) join(plan, plan.once.ttl, records, settings, prefix)
}
