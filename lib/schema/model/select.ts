// Finds and changes fields by their dotted paths, as `@only`, `@omit`, `@show` and `@codec` name them.
import { DeclarationError } from '../../errors.ts'
import type { Doc } from '../../manifest/manifest.ts'
import { suggest } from '../../manifest/spelling.ts'
import { tagWords } from '../../manifest/tags.ts'
import { choicesOf, deref, type Field, type Model, type ObjectModel, wireOf } from './model.ts'
import { conceal, mapChildren } from './rewrite.ts'

/** A copy with each outermost object changed, through lists, unions and classes. It is no longer the named type. */
function mapObjects(declared: Model, change: (object: ObjectModel) => ObjectModel, above: Model[] = []): Model {
  const model = deref(declared)
  if (above.includes(model)) return declared
  const copy =
    model.kind === 'object' ? change(model) : mapChildren(model, (part) => mapObjects(part, change, [...above, model]))
  const hasParts = model.kind === 'object' || copy !== model
  return hasParts ? { ...copy, name: undefined, recursive: false } : declared
}

/** A copy with `change` applied to the object that holds the last name of a dotted path. */
function changeAt(model: Model, path: string, change: (owner: ObjectModel, name: string) => ObjectModel): Model {
  const [name = '', ...rest] = path.split('.')
  return mapObjects(model, (object) => {
    if (rest.length === 0) return change(object, name)
    const inner = (field: Field): Field => ({ ...field, model: changeAt(field.model, rest.join('.'), change) })
    return { ...object, fields: object.fields.map((field) => (field.name === name ? inner(field) : field)) }
  })
}

/** The names of the fields that a path's last name could be. */
function namesBeside(model: Model, path: string): string[] {
  const names: string[] = []
  changeAt(model, path, (owner) => {
    names.push(...owner.fields.map(({ name }) => name))
    return owner
  })
  return [...new Set(names)]
}

export function hasPath(model: Model, path: string): boolean {
  return namesBeside(model, path).includes(path.slice(path.lastIndexOf('.') + 1))
}

function checkPath(model: Model, tag: string, path: string): void {
  if (hasPath(model, path)) return
  const inRows = hasPath(model, `rows.${path}`)
  const hint = inRows ? `Did you mean rows.${path}?` : suggest(path.split('.').at(-1) ?? '', namesBeside(model, path))
  throw new DeclarationError(`@${tag} names ${path}, which is not a field that is sent. ${hint}`)
}

function only(model: Model, paths: string[]): Model {
  return mapObjects(model, (object) => {
    const fields = object.fields.flatMap((field) => {
      const inner = paths.filter((path) => path.startsWith(`${field.name}.`))
      if (paths.includes(field.name)) return field
      const rests = inner.map((path) => path.slice(field.name.length + 1))
      return inner.length > 0 ? { ...field, model: only(field.model, rests) } : []
    })
    return { ...object, fields, index: undefined, map: false }
  })
}

function show(model: Model, path: string): Model {
  let isRevealed = false
  const shown = changeAt(model, path, (owner, name) => {
    const reveal = owner.fields.some((field) => field.name === name) ? undefined : owner.concealed?.get(name)
    isRevealed ||= reveal !== undefined
    return reveal ? { ...owner, fields: [...owner.fields, reveal()] } : owner
  })
  if (isRevealed) return shown
  throw DeclarationError.ofTag('show', `names ${path}, which is not a @hidden field of the result.`)
}

/** Applies a method's `@show`, `@only` and `@omit` to its result. */
export function selectFields(result: Model, doc: Doc): Model {
  const shown = tagWords(doc, 'show').reduce(show, result)
  const kept = tagWords(doc, 'only')
  const omitted = tagWords(doc, 'omit')
  for (const path of kept) checkPath(shown, 'only', path)
  for (const path of omitted) checkPath(shown, 'omit', path)
  return omitted.reduce(
    (model, path) => changeAt(model, path, (owner, name) => conceal(owner, name, false)),
    kept.length > 0 ? only(shown, kept) : shown,
  )
}

export function replaceField(model: Model, path: string, replace: (model: Model) => Model): Model {
  return changeAt(model, path, (owner, name) => ({
    ...owner,
    fields: owner.fields.map((field) =>
      field.name === name
        ? { ...field, model: replace(field.model), notes: { ...field.notes, default: undefined } }
        : field,
    ),
  }))
}

/** The fields of every object that a value can be, each name once. */
export function fieldsOf(model: Model): Field[] {
  const all = choicesOf(model).flatMap((choice) => (choice.kind === 'object' ? choice.fields : []))
  const byName = new Map<string, Field>()
  for (const field of all) {
    const first = byName.get(field.name)
    if (!first) byName.set(field.name, field)
    else if (field.writeOnly) byName.set(field.name, { ...first, writeOnly: true })
  }
  return [...byName.values()]
}

/** The type of one row of a list or a page. */
export function rowOf(model: Model): Model | undefined {
  const [choice] = choicesOf(model)
  const rows = choice?.kind === 'object' && choice.page ? choice.fields.find(({ name }) => name === 'rows') : undefined
  const list = rows ? wireOf(rows.model) : choice
  return list?.kind === 'array' ? list.items : undefined
}
