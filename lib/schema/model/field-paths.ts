import { childrenOf, deref, type Model, type ObjectModel } from './model.ts'

/** Each list holds dotted paths, as `@only` takes them. `*` is any key of a record, and the empty path is the whole. */
export interface FieldPaths {
  travelling: Set<string>
  withheld: Set<string>
  unfiltered: Set<string>
}

export const joinPath = (path: string, name: string): string => (path ? `${path}.${name}` : name)

/** An object's fields, and the values of its index under the name `*`. */
const entriesOf = ({ fields, index }: ObjectModel): { name: string; model: Model }[] =>
  index ? [...fields, { name: '*', model: index.values }] : fields

/** Visits each part of a model once, by the shortest path to it. */
export function partsByPath(model: Model): Map<Model, string> {
  const found = new Map([[model, '']])
  const add = (part: Model, path: string): unknown => found.has(part) || found.set(part, path)
  for (const [part, path] of found) {
    if (part.kind !== 'object') for (const child of childrenOf(part)) add(child, path)
    else for (const entry of entriesOf(part)) add(entry.model, joinPath(path, entry.name))
  }
  return found
}

/** Types that refer to one another have more paths than anyone can read. Past this many, each type is listed once. */
const MOST_PATHS = 1000

/** Adds the paths of a model. A recursive type is listed to where it repeats. */
export function addFieldPaths(paths: FieldPaths, start: Model, startPath = ''): void {
  const listed = new Set<Model>()
  const visit = (given: Model, path: string, above: Model[]): void => {
    const model = deref(given)
    if (model.kind === 'unknown') paths.unfiltered.add(path)
    if (above.includes(model) || (paths.travelling.size > MOST_PATHS && listed.has(model))) return
    listed.add(model)
    const within = [...above, model]
    if (model.kind !== 'object') {
      for (const child of childrenOf(model)) visit(child, path, within)
      return
    }
    const fields = model.fields.filter((field) => field.model.kind !== 'never')
    for (const name of model.concealed?.keys() ?? [])
      if (!fields.some((field) => field.name === name)) paths.withheld.add(joinPath(path, name))
    for (const { name, model: part } of entriesOf({ ...model, fields })) {
      paths.travelling.add(joinPath(path, name))
      visit(part, joinPath(path, name), within)
    }
  }
  visit(start, startPath, [])
}
