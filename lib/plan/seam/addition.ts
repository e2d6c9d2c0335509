import type { FastifyReply, FastifyRequest } from 'fastify'
import type { FeatureAddition } from '../../api/feature.ts'
import type { Call, HookSet, Interceptor } from '../../api/hooks.ts'
import type { Offer } from '../../formats/offer.ts'
import type { Component } from '../../injection/graph.ts'
import type { Need } from '../../manifest/constructors.ts'
import type { ErrorInfo } from '../../manifest/manifest.ts'
import type { Field } from '../../schema/model/model.ts'

/** A value that a caller gives beside the arguments, and that travels in a header. */
export interface CallOption {
  field: Field
  header: string
  /** Throws a `ValidationError` about `name` for a value that no header can carry. */
  write(value: unknown, name: string): string
  /** For a call from the application that gives none. */
  makeDefault(): unknown
}

/** What the answer to a server's fault may tell, beyond its status. */
export interface Explanation {
  message: string
  /** More members for the body. */
  members: object
  /** Sent in place of the body to a browser. */
  page(): { html: string; headers: Record<string, string> }
}

/** What a built-in feature may add to one operation. */
export interface Addition extends FeatureAddition {
  /** Runs inside the user's interceptors. */
  within?: Interceptor | undefined
  /** Replaces each interceptor inside `around`. */
  wrap?(run: Interceptor, name: string): Interceptor
  /** They run after the user's, and those of an inner feature first. */
  lastHooks?: HookSet[]
  /** Its `around` is the user's, and may answer without calling what is inside. */
  mayAnswer?: boolean
  /** Runs when the outermost step has ended, in the turn that sends its answer. It must not throw. */
  ended?(request: FastifyRequest, reply: FastifyReply, status: number): void
  /** The page that a browser is shown in place of this refusal, and a sentence for it. */
  detourFor?(error: unknown, request: FastifyRequest): { url: string; message: string } | undefined
  explain?(fault: Error, request: FastifyRequest): Explanation
  /** Runs after each item of a stream, and when its generator has stopped. It must not throw. */
  streamed?(request: FastifyRequest): void
  /** Sees the body that is written for a result's data, before any `onSend` hook. */
  written?(request: FastifyRequest, body: string | Buffer, data: unknown): void
  /** Asks its `rules` for an answer that is given without a call. It gives what narrows the answer, or rejects. */
  permit?(call: Call): Promise<unknown>
  /** What it loads for the method, and whether it narrows the answer for each user. */
  loads?: boolean
  narrows?: boolean
  /** The classes that it calls, beside the service. */
  components?: Component[]
  /** One more representation, which its `around` sends. */
  offer?: Offer
  /** What it takes from the request's scope, where it finds that once the call has begun. */
  needs?: Need[]
  /** What must allow a call, beside its roles. Documents show these names. */
  rules?: string[]
  /** The errors that it is known to throw. */
  errors?: ErrorInfo[]
  /** More for a template. */
  pageData?(request: FastifyRequest): Promise<object>
  /** The user is looked for even where none is needed. */
  identifies?: boolean
  /** A name in a form or a query that is no argument. */
  reservedName?: string
  /** A header that it takes beside its arguments, and one that its result has. */
  header?: Field
  resultHeader?: string | undefined
  option?: CallOption
  /** Statuses of its errors, for documents. */
  statuses?: number[]
  /** Entries of the generated client's call, as source text. */
  client?: Record<string, string>
  /** The position of an argument whose `after` takes the result's `next`, by which the client walks all `rows`. */
  walkedBy?: number
  /** The client's method has a member of this name, which gives one result after another. */
  followedBy?: string
  /** The client refreshes a read after a write that has one of its topics. `*` stands for any. */
  topics?: string[] | undefined
  /** Columns of the command `routes`. */
  columns?: Record<string, string>
  /** What a call of it is a part of, if it can't stand alone. */
  partOf?: string
  isIdempotent?: boolean
}
