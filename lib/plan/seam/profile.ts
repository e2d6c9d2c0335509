import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Limits } from '../../api/limits.ts'
import type { Signature } from '../../conventions/arguments.ts'
import type { Naming } from '../../conventions/service-layout.ts'
import type { Member, MethodInfo, ServiceInfo } from '../../manifest/manifest.ts'
import type { Model } from '../../schema/model/model.ts'
import type { Resolver } from '../../schema/model/resolve/resolver.ts'
import type { TextNode } from '../../schema/read/text/tree.ts'
import type { Findings } from '../findings.ts'
import type { Binding, Composition, Input, Output } from '../plan.ts'

/** The parameter that a composition is for. */
export interface Composing {
  service: ServiceInfo
  method: MethodInfo
  parameter: Member
  output: Output
  /** Those that the client sends as they are declared. */
  others: Binding[]
  /** How many of the method's parameters are composed. */
  composedCount: number
  limits: Limits
  /** For types as they are sent. */
  resolver: Resolver
  findings: Findings
}

/** A type of the plugin's that a feature gives a parameter. */
export interface ParameterType {
  /** As it is exported. */
  name: string
  /** Absent where the feature's interceptor supplies the value. */
  compose?(composing: Composing): Composition
}

/** Conventions that replace the usual ones throughout a registration. */
export interface Profile extends Naming {
  /** Whether an operation writes, where its first verb does not tell. */
  writes?(signature: Signature): boolean | undefined
  /** Documents leave out a URL that ends in `*`. */
  hidesWildcards?: boolean
  /** Every success has status 200 and a body. This is that of a method that returns nothing. */
  done?: { model: Model; json: string }
  /** The answer in place of a 401 and a 403. `send` says whether it has answered. */
  refusal?: { status: number; model: Model; send(error: Error, reply: FastifyReply): boolean }
  /** Set where the body's fields count as the query's. */
  query?: {
    /** The other names of an object argument, by its position among those. */
    aliasesOf(position: number): string[]
    reservedIn(input: Input): string[]
    treeOf(request: FastifyRequest, input: Input, treeWith: (form?: object) => TextNode): TextNode
  }
}
