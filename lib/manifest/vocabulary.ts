/** What features teach the reader. */
export interface Vocabulary {
  /** Where each tag may stand. They count as guards, like `@roles`. */
  tags: Record<string, ('service' | 'method')[]>
  /** By the name of a type that the plugin exports: its name in a manifest, and whether a client sends it. */
  types: Record<string, { builtin: string; isSent: boolean }>
}
