// After an edit, keeps each class of the earlier manifest that the edit can't have changed. Wherever the result might
// differ from that of a fresh reading, it says so, and all is read again.

import { join } from 'node:path'
import type { Recorded, Trail } from '../../manifest/cache.ts'
import { keyOfLink, type Link } from '../../manifest/link.ts'
import type { ServiceInfo } from '../../manifest/manifest.ts'
import { oncePerKey, type Project } from '../project.ts'
import type { Catalogue } from '../types/catalogue.ts'
import { hashOfCommon, hashOfInputs } from './inputs.ts'

/** The names that a part of a manifest refers to, in order. */
function referencesIn(part: unknown, found: string[] = []): string[] {
  if (typeof part !== 'object' || part === null) return found
  if ('kind' in part && part.kind === 'ref' && 'name' in part) found.push(String(part.name))
  else for (const each of Object.values(part)) referencesIn(each, found)
  return found
}

const withoutNumber = (name: string): string => name.replace(/\d+$/, '')

export class Reuse {
  readonly #project: Project
  readonly #catalogue: Catalogue
  readonly #roots: string[]
  readonly #earlier: Recorded | undefined
  readonly #known: Map<string, ServiceInfo>
  readonly #classes: Trail['classes'] = {}
  readonly #kept = new Set<string>()
  /** Those that are read as a service and as a companion. */
  readonly #twice = new Set<string>()
  readonly #referencesOf = oncePerKey((name: string) => referencesIn(this.#catalogue.types[name]))

  /** `project` is one that has every tag. */
  constructor(project: Project, catalogue: Catalogue, roots: string[], given: Recorded | undefined) {
    const earlier = given && given.trail.common === hashOfCommon(project, roots, given.trail.sought) ? given : undefined
    const { services = [], companions = [] } = earlier?.manifest ?? {}
    this.#project = project
    this.#catalogue = catalogue
    this.#roots = roots
    this.#earlier = earlier
    this.#known = new Map([...services, ...companions].map((info) => [keyOfLink(info.link), info]))
    catalogue.reserve(earlier?.trail.types ?? {})
  }

  /** The earlier reading of a class, if it still holds. */
  keep(link: Link): ServiceInfo | undefined {
    const key = keyOfLink(link)
    const noted = this.#earlier?.trail.classes[key]
    const isUnchanged = noted !== undefined && noted.inputs === hashOfInputs(this.#project, noted.files)
    if (key in this.#classes) this.#twice.add(key)
    // Also for a class that is read later, so that all stand in their order.
    this.#classes[key] = noted ?? { files: [], inputs: '', names: [] }
    if (!isUnchanged || this.#twice.has(key)) return undefined
    this.#kept.add(key)
    return this.#known.get(key)
  }

  /** Reads a class anew, and notes what it came from. */
  read(link: Link, read: () => ServiceInfo): ServiceInfo {
    const [project, key] = [this.#project, keyOfLink(link)]
    const claimed = this.#catalogue.beginClass(this.#earlier?.trail.classes[key]?.names ?? [])
    project.errorFiles.clear()
    const info = read()
    const names = new Set(referencesIn(info))
    for (const name of names) for (const next of this.#referencesOf(name)) names.add(next)
    const files = [...new Set([join(project.dir, link.module), ...project.errorFiles])]
    // A package's error is known only while a class that throws it is read.
    const mayBeKept = !files.some(project.isInstalled) && !this.#twice.has(key)
    const inputs = mayBeKept ? hashOfInputs(project, files) : ''
    this.#classes[key] = { files, inputs, names: [...new Set([...names, ...claimed])] }
    return info
  }

  /** Adds the types of the kept classes to the catalogue. Undefined if they do not fit those that were read. */
  finish(): Trail | undefined {
    const { types, origins } = this.#catalogue
    const { manifest, trail } = this.#earlier ?? {}
    if (trail && !this.#hasSameNumbers(trail)) return undefined
    for (const name of new Set([...this.#kept].flatMap((key) => this.#classes[key]?.names ?? []))) {
      const [shape, origin] = [manifest?.types[name], trail?.types[name]]
      if (!shape || !origin || (name in types && JSON.stringify(types[name]) !== JSON.stringify(shape)))
        return undefined
      types[name] = shape
      origins[name] = origin
    }
    const project = this.#project
    const hasKept = this.#kept.size > 0
    const carried = hasKept ? trail : undefined
    for (const file of carried?.packageFiles ?? []) project.packageFiles.add(file)
    for (const file of carried?.declarationFiles ?? []) project.declarationFiles.add(file)
    const sought = [...new Set([...(carried?.sought ?? []), ...project.soughtFields])]
    return {
      common: hashOfCommon(project, this.#roots, sought),
      sought,
      classes: this.#classes,
      types: origins,
      packageFiles: [...project.packageFiles],
      declarationFiles: [...project.declarationFiles],
      hasKept,
    }
  }

  /** Types of one name are numbered in the order that they are met, so each class must meet them as it did. */
  #hasSameNumbers(earlier: Trail): boolean {
    const all = [...Object.entries(earlier.types), ...Object.entries(this.#catalogue.origins)]
    const contested = new Set(all.flatMap(([name, { stem }]) => (name === stem ? [] : withoutNumber(stem))))
    const meetingsIn = (classes: Trail['classes']): string[] =>
      Object.entries(classes).flatMap(([key, { names }]) =>
        names.filter((name) => contested.has(withoutNumber(name))).map((name) => `${key} ${name}`),
      )
    return meetingsIn(earlier.classes).join('\n') === meetingsIn(this.#classes).join('\n')
  }
}
