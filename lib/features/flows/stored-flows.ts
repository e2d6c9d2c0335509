// The flows of one service in the store. Each has one entry, which a step takes, and then moves on or gives back.

import type { Records } from '../store/records.ts'
import { InProgress } from '../tokens/errors.ts'
import { hashOf } from '../tokens/owner.ts'
import { FlowGone, StepSkipped } from './errors.ts'
import type { FlowPlan } from './plan-flow.ts'
import { isSameSecret, randomPart, type Token } from './token.ts'

interface Entry {
  /** A hash. Absent until a step has had a user. */
  owner?: string | undefined
  /** Of the token that the next step needs. */
  secret: string
  /** Of the token in the URLs of the flow's pages. It shows them for as long as the flow lasts, and takes no step. */
  pageSecret: string
  /** The position of the furthest step that may come next. */
  due: number
  /** Absent until the first step has ended. */
  state?: string
  /** While a step runs, the secret that it will give out. */
  nextSecret?: string
}

/** A flow as a request finds it. */
interface Found {
  token: string
  pageToken: string
  state: string | undefined
}

export interface Step extends Found {
  /** Valid once the step has advanced. The last has none. */
  nextToken: string | undefined
  advance(state: string | undefined): Promise<void>
  giveBack(): Promise<void>
}

const hashOrNone = (owner: string | undefined): string | undefined => owner && hashOf(owner)

const foundOf = (id: string, { secret, pageSecret, state }: Entry): Found => ({
  token: id + secret,
  pageToken: id + pageSecret,
  state,
})

export interface StoredFlows {
  view(token: Token, owner: string | undefined, position: number | undefined): Promise<Found>
  /** Begins a flow before its first step, and gives the token of its pages. */
  open(owner: string): Promise<string>
  /** Where a flow stands, if the token may show it, or was an earlier one of this same user's. */
  standing(token: Token, owner: string | undefined): Promise<{ due: number; pageToken: string } | undefined>
  /** Without a token, a new flow begins. */
  take(token: Token | undefined, owner: string | undefined, position: number): Promise<Step>
}

/** `scope` keeps one service's flows from all others. */
export function storedFlows({ steps, ttl }: FlowPlan, records: Records, scope: string): StoredFlows {
  const keyOf = (id: string): string => `flow:${hashOf(`${scope}\n${id}`)}`

  /** Another user's flow is answered like one that does not exist. A token may have the secret that `other` names. */
  async function find(
    { id, secret }: Token,
    owner: string | undefined,
    other: 'pageSecret' | 'nextSecret',
  ): Promise<{ entry: Entry; text: string }> {
    const text = await records.get(keyOf(id))
    if (text === undefined) throw new FlowGone()
    const entry: Entry = JSON.parse(text)
    const isTheirs = entry.owner === undefined || entry.owner === hashOrNone(owner)
    if (isTheirs && [entry.secret, entry[other]].some((each) => isSameSecret(secret, each))) return { entry, text }
    throw new FlowGone()
  }

  function checkOrder({ due }: Entry, position: number): void {
    if (position > due) throw new StepSkipped(steps[due])
  }

  return {
    async view(token, owner, position) {
      const { entry } = await find(token, owner, 'pageSecret')
      checkOrder(entry, position ?? 0)
      return foundOf(token.id, entry)
    },
    async open(owner) {
      const id = randomPart()
      const entry: Entry = { owner: hashOf(owner), secret: randomPart(), pageSecret: randomPart(), due: 0 }
      await records.swap(keyOf(id), undefined, JSON.stringify(entry), ttl)
      return foundOf(id, entry).pageToken
    },
    async standing({ id, secret }, owner) {
      const text = await records.get(keyOf(id))
      const entry: Entry | undefined = text === undefined ? undefined : JSON.parse(text)
      if (!entry) return undefined
      const mayShow =
        entry.owner === undefined
          ? [entry.secret, entry.pageSecret].some((each) => isSameSecret(secret, each))
          : entry.owner === hashOrNone(owner)
      return mayShow ? { due: entry.due, pageToken: foundOf(id, entry).pageToken } : undefined
    },
    async take(token, owner, position) {
      const id = token?.id ?? randomPart()
      const { entry, text } = token
        ? await find(token, owner, 'nextSecret')
        : { entry: { secret: randomPart(), pageSecret: randomPart(), due: 0 } as Entry, text: undefined }
      const busy = (): Error => new InProgress('Another step of this flow is still running.')
      if (entry.nextSecret) throw busy()
      checkOrder(entry, position)
      const key = keyOf(id)
      const secret = randomPart()
      const mark = JSON.stringify({ ...entry, nextSecret: secret } satisfies Entry)
      // A client sends a command again when its connection breaks, and then finds its own first write.
      const isTaken = (await records.claim(key, text, mark, ttl)) || (await records.get(key)) === mark
      if (!isTaken) throw busy()
      const isLast = position + 1 === steps.length
      return {
        ...foundOf(id, entry),
        nextToken: isLast ? undefined : id + secret,
        giveBack: () => records.settle(key, mark, text, ttl),
        advance: (state) => {
          // The steps after one that is redone have built on the state that it replaces, so they are due again.
          const next: Entry = { ...entry, owner: hashOrNone(owner), secret, due: position + 1, state }
          return records.settle(key, mark, isLast ? undefined : JSON.stringify(next), ttl)
        },
      }
    },
  }
}
