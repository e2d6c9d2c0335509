// Hashes of what the reading of a class can depend on.

import { join } from 'node:path'
import type { Node } from 'typescript/ast'
import { stamp } from '../../manifest/cache.ts'
import { hashText } from '../../manifest/sources.ts'
import { classNameOf, classNodeOf, errorTypesOf, isAbstract } from '../errors/error-classes.ts'
import { superclassesOf } from '../heritage.ts'
import { memoize } from '../memoize.ts'
import type { Project } from '../project.ts'
import { guardedNamesOf } from '../secrets/guarded-names.ts'
import { surroundingsOf } from '../sources/dependencies.ts'
import { nameOf } from '../symbols.ts'
import { MAY_HIDE } from '../tags/decorators.ts'
import { looseTagsOf } from '../tags/loose-tags.ts'

const fileAround = (node: Node): string => node.getSourceFile().fileName

const hashOfFile = memoize((project, file: string): string => hashText(file + project.textOf(file)))

/** These files and all of the user's that they import, at any depth. */
function reachedFrom(project: Project, files: string[]): Set<string> {
  const reached = new Set(files)
  for (const file of reached)
    for (const { file: next } of project.imports.get(file) ?? [])
      if (next !== undefined && !project.isInstalled(next)) reached.add(next)
  return reached
}

export function hashOfInputs(project: Project, files: string[]): string {
  return hashText(
    [...reachedFrom(project, files)]
      .map((file) => hashOfFile(project, file))
      .sort()
      .join(),
  )
}

/** `@throws` finds an error by its name or its base class, wherever it is declared. */
function errorsIn(project: Project): unknown[] {
  return errorTypesOf(project).map((type) => {
    const [node, symbol] = [classNodeOf(type), type.getSymbol()]
    const bases = node && superclassesOf(project, [node]).map(nameOf)
    return [classNameOf(type), node && fileAround(node), bases, symbol && isAbstract(symbol)]
  })
}

/** What can change a class that does not import it. `sought` are the keys of the fields that were sought by name. */
export function hashOfCommon(project: Project, roots: string[], sought: string[]): string {
  const { fields, secrets, types, renamed, hasHiding } = guardedNamesOf(project)
  const own = project.files.filter((file) => !project.isInstalled(file))
  const imported = reachedFrom(
    project,
    roots.map((root) => join(project.dir, root)),
  )
  const farReaching = [
    ...project.ambient,
    ...own.filter((file) => !imported.has(file) || (hasHiding && MAY_HIDE.test(project.textOf(file)))),
    ...looseTagsOf(project).map(({ host }) => fileAround(host)),
    ...sought.flatMap((key) => fields.get(key) ?? []).map(fileAround),
  ]
  const facts = [
    surroundingsOf(project)
      .map((path) => path + stamp(path))
      .sort(),
    hashOfInputs(project, farReaching),
    [...secrets].map((key) => fields.get(key)?.map(nameOf)),
    [...types].filter(([, isSecret]) => isSecret),
    [...renamed],
    errorsIn(project),
  ]
  return hashText(JSON.stringify(facts))
}
