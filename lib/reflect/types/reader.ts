import type { Node } from 'typescript/ast'
import type { Type } from 'typescript/sync'
import type { Shape } from '../../manifest/manifest.ts'
import type { Project } from '../project.ts'
import type { Catalogue } from './catalogue.ts'
import type { Hint } from './hints.ts'

/** Turns the checker's types into shapes. */
export interface TypeReader {
  readonly project: Project
  readonly catalogue: Catalogue
  /** The written types and the declarations around the type that is being read, the innermost last. */
  readonly surroundings: readonly Node[]
  read(type: Type, hint?: Hint): Shape
  /** Reads with these nodes added to the surroundings. */
  within<Result>(nodes: Node[], read: () => Result): Result
}
