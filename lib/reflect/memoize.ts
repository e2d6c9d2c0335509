import { oncePerKey, type Project, perProject } from './project.ts'

/** Something that is worked out once for each key in a project, when it is first needed. */
export function memoize<Key, Value>(make: (project: Project, key: Key) => Value): typeof make {
  const makerIn = perProject((project) => oncePerKey((key: Key) => make(project, key)))
  return (project, key) => makerIn(project)(key)
}
