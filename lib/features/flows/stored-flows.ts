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
export interface Found {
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

export class StoredFlows {
  readonly #plan: FlowPlan
  readonly #records: Records
  readonly #scope: string

  /** `scope` keeps one service's flows from all others. */
  constructor(plan: FlowPlan, records: Records, scope: string) {
    this.#plan = plan
    this.#records = records
    this.#scope = scope
  }

  async view(token: Token, owner: string | undefined, position: number | undefined): Promise<Found> {
    const { entry } = await this.#find(token, owner, ({ secret, pageSecret }) => [secret, pageSecret])
    this.#checkOrder(entry, position ?? 0)
    return foundOf(token.id, entry)
  }

  /** Without a token, a new flow begins. */
  async take(token: Token | undefined, owner: string | undefined, position: number): Promise<Step> {
    const { steps, ttl } = this.#plan
    const id = token?.id ?? randomPart()
    const { entry, text } = token
      ? await this.#find(token, owner, ({ secret, nextSecret }) => [secret, nextSecret])
      : { entry: { secret: randomPart(), pageSecret: randomPart(), due: 0 } as Entry, text: undefined }
    const busy = (): Error => new InProgress('Another step of this flow is still running.')
    if (entry.nextSecret) throw busy()
    this.#checkOrder(entry, position)
    const key = this.#keyOf(id)
    const secret = randomPart()
    const mark = JSON.stringify({ ...entry, nextSecret: secret } satisfies Entry)
    // A client sends a command again when its connection breaks, and then finds its own first write.
    const isTaken = (await this.#records.claim(key, text, mark, ttl)) || (await this.#records.get(key)) === mark
    if (!isTaken) throw busy()
    const isLast = position + 1 === steps.length
    return {
      ...foundOf(id, entry),
      nextToken: isLast ? undefined : id + secret,
      giveBack: () => this.#records.settle(key, mark, text, ttl),
      advance: (state) => {
        // The steps after one that is redone have built on the state that it replaces, so they are due again.
        const next: Entry = { ...entry, owner: hashOrNone(owner), secret, due: position + 1, state }
        return this.#records.settle(key, mark, isLast ? undefined : JSON.stringify(next), ttl)
      },
    }
  }

  #keyOf(id: string): string {
    return `flow:${hashOf(`${this.#scope}\n${id}`)}`
  }

  /** Another user's flow is answered like one that does not exist. */
  async #find(
    { id, secret }: Token,
    owner: string | undefined,
    secretsOf: (entry: Entry) => (string | undefined)[],
  ): Promise<{ entry: Entry; text: string }> {
    const text = await this.#records.get(this.#keyOf(id))
    if (text === undefined) throw new FlowGone()
    const entry: Entry = JSON.parse(text)
    const isTheirs = entry.owner === undefined || entry.owner === hashOrNone(owner)
    if (isTheirs && secretsOf(entry).some((each) => isSameSecret(secret, each))) return { entry, text }
    throw new FlowGone()
  }

  #checkOrder({ due }: Entry, position: number): void {
    if (position > due) throw new StepSkipped(this.#plan.steps[due])
  }
}
