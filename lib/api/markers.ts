// The brands are written out and have string keys, so that a user's declaration files can spell any type that holds one.
// They are optional, so that a plain value can be assigned. No value ever has them.
// biome-ignore-all lint/suspicious/noExplicitAny: a deep mapped type, such as TypeORM's, turns `unknown` into `{}`, which `unknown` does not fit

/** A brand would vanish into `any`, and would turn `unknown` into an object. */
type Brandable<T> = unknown extends T ? AnyValue : T
type AnyValue = string | number | boolean | unknown[] | Record<string, unknown> | object | null | undefined

type Branded<T, Brand> = T extends null | undefined ? T : T & Brand

/**
 * A value that is never sent, and never read from a request. A method can reveal it with `@show`.
 *
 * @example
 * interface User { id: number; hash: Hidden<string> }
 */
export type Hidden<T> = Branded<Brandable<T>, { readonly '~fastify-services/hidden'?: any }>

/**
 * A value that is read from a request, and never sent.
 *
 * @example
 * interface SignUp { email: string; password: WriteOnly<string> }
 */
export type WriteOnly<T> = Branded<Brandable<T>, { readonly '~fastify-services/writeOnly'?: any }>

/**
 * A parameter that a feature provides, and that is never read from a client.
 *
 * @example
 * type CurrentTenant = Provided<Tenant, 'tenant'>
 */
export type Provided<T, Name extends string> = Branded<
  Brandable<T>,
  { readonly [Key in `~fastify-services/provided/${string extends Name ? '' : Name}`]?: any }
>
