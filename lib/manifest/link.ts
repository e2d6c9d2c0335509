/** Where a value is exported: a relative source path, a package name, or `global`. */
export interface Link {
  module: string
  export: string
  /** The members that lead from the export to the value, as in `Temporal.PlainDate`. */
  members?: string[]
}

/** Equal for two links to one export. */
export const keyOfLink = ({ module, export: name, members = [] }: Link): string => [module, name, ...members].join('#')
