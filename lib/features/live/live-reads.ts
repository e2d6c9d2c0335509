// The open readers of one registration: who may open one, and which of them a change reaches.

import createError from '@fastify/error'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Call } from '../../api/hooks.ts'
import { Closing } from '../../errors.ts'
import type { Registration } from '../../plan/planner.ts'
import type { Addition } from '../../plan/seam/addition.ts'
import { lifeOf } from '../../routes/call-life.ts'
import { whenClosed } from '../../routes/connection.ts'
import { type NotedRequest, OFFER } from '../../routes/request-state.ts'
import { keepUnbuffered } from '../../routes/response/cache-control.ts'
import { compileScopes } from '../changes/change.ts'
import type { Hub } from '../changes/hub.ts'
import type { Interest } from '../changes/topics.ts'
import { ownerOf } from '../tokens/owner.ts'
import { rateLimitExemption, sessionDropper } from './other-plugins.ts'
import { type Feed, Reader } from './reader.ts'
import { LIVE_OFFER, runOf } from './request.ts'
import { type Answer, urlOf } from './run.ts'
import { Turns } from './turns.ts'

/** In milliseconds: the changes that come in this time make one run. */
const BURST = 25
const OF_A_REFUSAL = ['content-type', 'location', 'retry-after', 'www-authenticate']

const TooManyReaders = createError('FST_SVC_TOO_MANY_READERS', 'Too many live reads are open (limits.%s is %s).', 429)

/** In this process. */
let openCount = 0

function tooMany(limit: string, most: number, statusCode: number): Error {
  return Object.assign(new TooManyReaders(limit, most), { statusCode, headers: { 'retry-after': '5' } })
}

function relay({ status, headers, text }: Answer, reply: FastifyReply): void {
  for (const name of OF_A_REFUSAL) if (headers[name] !== undefined) reply.header(name, headers[name])
  reply.code(status).send(text)
}

export class LiveReads {
  readonly #hub: Hub
  readonly #registration: Registration
  readonly #exemption: Addition
  readonly #dropSession: ReturnType<typeof sessionDropper>
  readonly #turns = new Turns()
  readonly #readers = new Set<Reader>()
  readonly #countByOwner = new Map<string, number>()
  #isClosing = false

  constructor(scope: FastifyInstance, hub: Hub, registration: Registration) {
    this.#hub = hub
    this.#registration = registration
    this.#exemption = rateLimitExemption(scope)
    this.#dropSession = sessionDropper(scope)
    let clock: NodeJS.Timeout | undefined
    scope.addHook('onReady', async () => {
      clock = setInterval(() => {
        for (const reader of this.#readers) reader.tick()
        this.#turns.makeRoom()
      }, 1000).unref()
    })
    scope.addHook('preClose', async () => {
      this.#isClosing = true
      clearInterval(clock)
      for (const reader of this.#readers) reader.close()
    })
  }

  additionFor({ topics, isUnscoped }: Interest): Addition {
    const { options, settings } = this.#registration
    const dropSession = this.#dropSession
    const readers = new Set<Reader>()
    /** The scopes of the present burst. */
    let burst: Set<string> | 'all' | undefined
    const feed: Feed = {
      scopesOf: compileScopes(isUnscoped ? {} : options),
      isGathering: (scopes) =>
        burst instanceof Set ? scopes.length === 0 || scopes.some(Set.prototype.has, burst) : burst === 'all',
      isValue: ({ status, text }) => status < 300 && status !== settings.profile.refusal?.status && text !== '',
      enqueue: (reader) => this.#turns.add(reader),
    }
    const endBurst = (): void => {
      for (const reader of readers) if (feed.isGathering(reader.scopes)) reader.refresh()
      burst = undefined
    }
    this.#hub.watch(topics, (scopes) => {
      if (readers.size === 0) return
      if (!burst) setTimeout(endBurst, BURST).unref()
      burst = scopes.length === 0 ? 'all' : (burst ?? new Set())
      if (burst !== 'all') for (const scope of scopes) burst.add(scope)
    })
    return {
      ...this.#exemption,
      ...(dropSession && { written: dropSession }),
      around: (call, next) => {
        const request: NotedRequest = call.request
        if (request[OFFER] === LIVE_OFFER) {
          if (request.method === 'GET' || request.method === 'HEAD') return this.#open(call, feed, readers)
          request[OFFER] = undefined
        }
        runOf(request)?.onUser(call.user)
        if (!dropSession) return next()
        return next().catch((error) => {
          dropSession(request)
          throw error
        })
      },
    }
  }

  /** A user who can't be told from others is counted by address. */
  #ownerOf(user: unknown, { ip }: FastifyRequest): string {
    try {
      return ownerOf(user, this.#registration.settings.auth) ?? `address ${ip}`
    } catch {
      return `address ${ip}`
    }
  }

  /** Counts a reader, and gives what to call when it has left. */
  #admit(owner: string): () => void {
    const { live, livePerUser } = this.#registration.settings.limits
    const counts = this.#countByOwner
    if (this.#isClosing) throw new Closing()
    if ((counts.get(owner) ?? 0) >= livePerUser) throw tooMany('livePerUser', livePerUser, 429)
    if (openCount >= live) throw tooMany('live', live, 503)
    openCount++
    counts.set(owner, (counts.get(owner) ?? 0) + 1)
    return () => {
      openCount--
      const left = (counts.get(owner) ?? 1) - 1
      if (left > 0) counts.set(owner, left)
      else counts.delete(owner)
    }
  }

  async #open({ request, reply, user }: Call, feed: Feed, readers: Set<Reader>): Promise<void> {
    urlOf(request)
    const reader = new Reader(feed, reply, user)
    const release = this.#admit(this.#ownerOf(user, request))
    // Before the first run, so that no change is lost between the two.
    for (const set of [readers, this.#readers]) set.add(reader)
    whenClosed(reply, () => {
      release()
      for (const set of [readers, this.#readers]) set.delete(reader)
      reader.destroy()
    })
    const answer = await reader.open().catch((error) => {
      if (this.#isClosing) throw new Closing()
      if (!reader.destroyed) throw error
    })
    if (lifeOf(request).isRefused) return
    if (!answer || reader.destroyed) reply.code(204).send()
    else if (!feed.isValue(answer)) relay(answer, reply)
    else {
      keepUnbuffered(reply)
      reply.type(LIVE_OFFER.contentType).send(request.method === 'HEAD' ? undefined : reader)
    }
  }
}
