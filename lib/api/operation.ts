export type Verb = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'

export const VERBS: readonly Verb[] = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']

/** A hook set, interceptor or stack, with the options that `@use` gave it. */
export interface Use {
  name: string
  options: Record<string, string | number | boolean>
}

/** A method with its verbs, URL and access rules. */
export interface Operation {
  /** `HelloService.findHello`. A method's second route ends in `_2`. */
  readonly id: string
  readonly service: string
  readonly method: string
  /** The action's name, such as `find`. */
  name: string
  /** The first is the one that documents list. */
  verbs: Verb[]
  /** Without the prefix in `onDiscover`, and with it everywhere else. */
  url: string
  /** Whether it is open to a request with no user. */
  public: boolean
  /** The user needs one of these: the method's roles, or else the class's. */
  roles: string[]
  /** When the method and the class both state roles, the user needs one of the class's as well. */
  serviceRoles: string[]
  /** From `@module`. */
  module?: string | number
  /** From `@action`. */
  action?: string | number
  /** The text of each doc tag on the class and the method, your own tags included. */
  readonly tags: Record<string, string>
  use: Use[]
  skip: string[]
  /** `file:line` */
  readonly source: string
}
