// Takes a request's key, keeps its answer, and gives that to a repeat.

import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import createError from '@fastify/error'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Auth } from '../../api/auth.ts'
import type { FeatureAddition } from '../../api/feature.ts'
import type { Call } from '../../api/hooks.ts'
import { ValidationError } from '../../api/validation.ts'
import { bindingsFrom, type Plan } from '../../plan/plan.ts'
import type { StartedFeature } from '../../plan/seam/built-in.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { isPageForm } from '../../routes/request-state.ts'
import { LEAST_CLAIM_TIME, type Records } from '../store/records.ts'
import { Claim, isOnTheWay, isRefusal } from '../tokens/claim.ts'
import { InProgress } from '../tokens/errors.ts'
import { hashOf, ownerOf } from '../tokens/owner.ts'
import { pageHooks } from '../tokens/pages.ts'
import { matcherFor } from '../tokens/targets.ts'
import { type Answer, answerOf, type Headers, replay, restoredBody } from './answer.ts'
import { compileSnapshot, fingerprintOf } from './fingerprint.ts'
import { KEY_FIELD, type KeyTerms, keyOf } from './key.ts'

/** What the store holds under a key. */
interface Entry {
  fingerprint: string
  /** Set while the first request runs, and unique to it. */
  running?: string
  answer?: Answer | undefined
}

interface Key {
  name: string
  /** What the store holds for it, once it is ours. */
  mark: string
  fingerprint: string
  earlier: Headers
}

/** How far a request has come. */
interface Progress {
  snapshot: string
  taken?: { key: Key; claim: Claim }
  wasNotCalled?: boolean
  /** What was sent while the call still ran. */
  early?: Answer | undefined
  replayed?: Answer | undefined
}

/** A browser shows only the answer to the second of two clicks, so that one waits this long for the first. */
const PATIENCE = 5000
const POLL_INTERVAL = 50

const PROGRESS: unique symbol = Symbol('once')
type OnceRequest = FastifyRequest & { [PROGRESS]?: Progress }

const KeyReused = createError('FST_SVC_KEY_REUSED', '%s', 422)

/** An `Entry` as JSON. A hash and a UUID need no escapes, and `JSON.stringify` would take a tenth of a small request. */
const markOf = (fingerprint: string): string => `{"fingerprint":"${fingerprint}","running":"${randomUUID()}"}`
const textOf = (fingerprint: string, answer?: Answer): string =>
  `{"fingerprint":"${fingerprint}"${answer ? `,"answer":${JSON.stringify(answer)}` : ''}}`

/** A form that was changed after Back is shown again, and so gets a new key. */
function reuseError(isPage: boolean): Error {
  if (!isPage) return new KeyReused('This Idempotency-Key was used with other arguments. Send a new key.')
  const message = 'This form was sent already, with other values. To send these as well, send it again.'
  return Object.assign(new ValidationError([{ field: '', rule: 'once', message }]), { statusCode: 422 })
}

/** Where one registration keeps its keys. */
interface Keys {
  records: Records
  auth: Auth | undefined
  prefix: string
}

function compileOnce(plan: Plan, { ttl, isOptional }: KeyTerms, { records, auth, prefix }: Keys): FeatureAddition {
  const { service, method } = plan.operation
  const snapshotOf = compileSnapshot(plan)
  const takesReply = bindingsFrom(plan.input, 'reply').length > 0
  const free = ({ name, mark }: Key): Promise<void> => records.settle(name, mark, undefined, ttl)

  /** Undefined if this request is the first, and has taken the key. */
  async function earlierAnswer({ name, mark, fingerprint }: Key, isPage: boolean): Promise<Answer | undefined> {
    const deadline = performance.now() + (isPage ? PATIENCE : 0)
    do {
      if (await records.claim(name, undefined, mark, ttl)) return undefined
      const stored = await records.get(name)
      // A client sends a command again when its connection breaks, and then finds its own first write.
      if (stored === mark) return undefined
      const entry: Entry | undefined = stored === undefined ? undefined : JSON.parse(stored)
      if (entry && entry.fingerprint !== fingerprint) throw reuseError(isPage)
      if (entry?.answer) return entry.answer
      if (entry && !entry.running) throw new InProgress("This call was made, and its answer can't be sent again.")
      if (isPage) await sleep(POLL_INTERVAL)
    } while (performance.now() < deadline)
    throw new InProgress('The same call is still running, or was cut off before its outcome was known.')
  }

  /** Where there is no room for the answer, the key stays taken without it. */
  function keep({ name, mark, fingerprint }: Key, answer: Answer | undefined): Promise<void> {
    return records.settle(name, mark, textOf(fingerprint, answer), ttl, textOf(fingerprint))
  }

  function settleLate(key: Key, progress: Progress, reply: FastifyReply, isDone: boolean): Promise<void> {
    const { hasStarted, isTimedOut } = lifeOf(reply.request)
    const hasFailed = reply.statusCode >= 400
    const isUntouched = hasFailed && !hasStarted
    if (progress.wasNotCalled || isUntouched || isRefusal(reply, true)) return free(key)
    // A time-out's error is not the answer of a call that went on to succeed.
    return keep(key, hasFailed && isDone && (isTimedOut || !takesReply) ? undefined : progress.early)
  }

  async function keepWhileRunning(key: Key, answer: Answer | undefined): Promise<void> {
    const mark = textOf(key.fingerprint, answer)
    const isKept = await records.swap(key.name, key.mark, mark, Math.max(ttl, LEAST_CLAIM_TIME)).catch(() => false)
    if (isKept) key.mark = mark
  }

  function preValidation(request: OnceRequest, _: FastifyReply, done: () => void): void {
    request[PROGRESS] = { snapshot: snapshotOf(request) }
    done()
  }

  async function run({ request, reply, user }: Call, next: () => Promise<unknown>): Promise<unknown> {
    const progress = (request as OnceRequest)[PROGRESS]
    if (!progress) throw new Error(`The hooks of once were removed from the route of ${service}.${method}.`)
    const life = lifeOf(request)
    const given = keyOf(request, isOptional)
    if (given === undefined) return next()
    const name = `once:${hashOf(JSON.stringify([prefix, service, method, ownerOf(user, auth), given]))}`
    const fingerprint = await fingerprintOf(given, progress.snapshot, request)
    const key = { name, mark: markOf(fingerprint), fingerprint, earlier: reply.getHeaders() }
    const answer = await earlierAnswer(key, isPageForm(request))
    if (answer) {
      if (life.isRefused) return undefined
      progress.replayed = answer
      life.isRepeat = true
      return replay(answer, reply)
    }
    progress.taken = { key, claim: new Claim(life, (isDone) => settleLate(key, progress, reply, isDone)) }
    return next().catch((error) => {
      progress.wasNotCalled = isOnTheWay(error) && !life.hasStarted
      throw error
    })
  }

  /** The answer is stored before it is sent, so whoever has it can repeat the request at once. */
  async function onSend(request: OnceRequest, reply: FastifyReply, payload: unknown): Promise<unknown> {
    const progress = request[PROGRESS]
    // If a later hook fails, this one runs again for that error.
    request[PROGRESS] = undefined
    if (progress?.replayed) return restoredBody(progress.replayed, reply)
    if (!progress?.taken?.claim.isOpen) return payload
    const { key, claim } = progress.taken
    const answer = answerOf(reply, payload, key.earlier)
    if (!lifeOf(request).isLate) {
      await claim.settle(() => (progress.wasNotCalled || isRefusal(reply, false) ? free(key) : keep(key, answer)))
      return payload
    }
    progress.early = answer
    // A success can be repeated at once. Its time counts from the end of the call.
    const storing = reply.statusCode < 400 ? keepWhileRunning(key, answer) : undefined
    claim.settleLater(storing)
    await storing
    return payload
  }

  return { around: run, hooks: { preValidation, onSend } }
}

export function startOnce(keyed: Map<Plan, KeyTerms>, keys: Keys): StartedFeature {
  const inPages = pageHooks({ field: KEY_FIELD, forms: matcherFor([...keyed.keys()]), tokenFor: () => randomUUID() })
  return {
    additionTo(plan) {
      const terms = keyed.get(plan)
      const { around, hooks = {} } = terms ? compileOnce(plan, terms, keys) : {}
      return { around, lastHooks: [...inPages(plan), hooks] }
    },
  }
}
