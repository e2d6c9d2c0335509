import { type Project, perProject } from './project.ts'

/** Something that is worked out once for each key in a project, when it is first needed. */
export function memoize<Key, Value>(make: (project: Project, key: Key) => Value): typeof make {
  const madeIn = perProject(() => new Map<Key, Value>())
  return (project, key) => {
    const made = madeIn(project)
    if (!made.has(key)) made.set(key, make(project, key))
    return made.get(key) as Value
  }
}
