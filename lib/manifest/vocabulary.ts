/** What features teach the reader. */
export interface Vocabulary {
  /** Where each tag may stand. They count as guards, like `@roles`. */
  tags: Record<string, ('service' | 'method')[]>
  /** By the name of a type that the plugin exports: its name in a manifest, and whether a client sends it. */
  types: Record<string, { builtin: string; isSent: boolean }>
  records?: RecordVocabulary | undefined
}

/** A type of parameter that stands for a stored record, and the classes that go with the services that take one. */
export interface RecordVocabulary {
  /** The name that the plugin exports the type under. It is a `Provided` with this `word`. */
  marker: string
  word: string
  /** A manifest's name for the type that asks for rows. Its argument is compared as a record's type is. */
  rows: string
  /** How the names of those classes end. */
  suffix: string
  /** They count as guards only in a service that takes a record. */
  tags: Vocabulary['tags']
}
