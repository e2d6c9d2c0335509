// What the constructors of the services name, and those of the classes that they name.
import type { Problem } from '../errors.ts'
import type { Link } from './link.ts'

/** A class that the plugin may construct. A generic one has an entry for each set of type arguments. */
export interface ClassInfo {
  name: string
  link: Link
  at: string
  /** It is tagged `@scope request`, or extends a class that is. */
  isScoped?: true
  /** With that tag. */
  problems?: Problem[]
  parameters: Dependency[]
}

/** A constructor's parameter. */
export interface Dependency {
  name: string
  at: string
  /** For messages. */
  type: string
  /** Equal for two parameters of one type. */
  typeId: number
  /** The keys of `provide` that its type answers to: as it is written first, and as it is declared last. */
  typeNames: string[]
  optional?: true
  hasDefault?: true
  /** It is the first, and is destructured or named `deps`. */
  takesDeps?: true
  builtin?: 'fastify' | 'logger' | 'user' | 'request' | 'provided'
  /** That of a `Provided`. */
  word?: string
  /** Set if its type is any class. */
  className?: string
  /** The index of that class in the manifest, if it may be injected here. */
  classId?: number
  /** Otherwise why not, as in `is abstract`. */
  obstacle?: string
  /** Of a first parameter: what the Fastify instance must have to fit. It fits no primitive. */
  expects?: { required: string[]; optional: string[] } | 'primitive'
}

/** A parameter that takes something of a request's, and is no method's own. */
export type Need = Pick<Dependency, 'name' | 'at' | 'builtin' | 'word' | 'optional' | 'hasDefault'>

/** The classes that these are injected with, at any depth, each with the first class that names it. */
export function injectedInto(roots: ClassInfo[], classes: ClassInfo[]): Map<ClassInfo, ClassInfo> {
  const takers = new Map<ClassInfo, ClassInfo>()
  const reached = new Set(roots)
  for (const taker of reached) {
    for (const taken of taker.parameters.flatMap(({ classId = -1 }) => classes[classId] ?? [])) {
      if (!takers.has(taken)) takers.set(taken, taker)
      reached.add(taken)
    }
  }
  return takers
}
