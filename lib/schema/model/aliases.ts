// The names of unions and enums. For reading and writing, `Status | 'all' | null` is one flat union.
// Documents and clients find `Status` in it again, as long as all its members are there unchanged.
import type { Title } from '../../manifest/manifest.ts'
import { capitalized } from '../../manifest/wording.ts'
import { memoize } from './memoize.ts'
import { type Alias, type Model, type Scalar, unionOf } from './model.ts'
import { discriminantOf, variantsOf } from './variants.ts'

type Atom = Model | Scalar

export function withAlias(model: Model, title: Title | undefined): Model {
  if (!title || model.name || (model.kind !== 'union' && model.kind !== 'enum')) return model
  return { ...model, aliases: [{ ...title, model }, ...(model.aliases ?? [])] }
}

/** Literals count one by one, since those of several members are merged. */
function atomsOf(model: Model): Atom[] {
  if (model.kind === 'enum') return model.values
  return (model.kind === 'union' ? model.members : []).flatMap((member): Atom[] => {
    if (member.rules || member.notes) return [member]
    return member.kind === 'enum' ? member.values : member.kind === 'boolean' ? [false, true] : [member]
  })
}

const modelOf = (atom: Atom): Model => (typeof atom === 'object' ? atom : { kind: 'enum', values: [atom] })

/** The field that tells these members apart, and the member for each of its values. Documents take only text for those. */
export function tagOf(members: Model[]): { name: string; members: Map<string, Model> } | undefined {
  const variants = variantsOf(members)
  const discriminant = variants.length === members.length ? discriminantOf(variants) : undefined
  const entries = [...(discriminant?.variants ?? [])]
  if (!discriminant || entries.some(([value]) => typeof value !== 'string')) return undefined
  return { name: discriminant.name, members: new Map(entries.map(([value, { member }]) => [String(value), member])) }
}

function findNames(model: Model, aliases: Alias[]): Model {
  const all = atomsOf(model)
  const present = all.map(modelOf).filter(({ kind }) => kind !== 'null')
  // A discriminator must list each variant itself.
  const least = tagOf(present) ? present.length : 2
  let left = all
  const named: Model[] = []
  for (const { name, description, model: part } of aliases) {
    const atoms = atomsOf(part)
    if (atoms.length < least || !atoms.every((atom) => left.includes(atom))) continue
    const described = description === undefined ? undefined : { description }
    if (atoms.length === all.length) {
      const inner = part.aliases?.filter((each) => atomsOf(each.model).length < all.length)
      return withNames({ ...model, name: model.name ?? name, notes: model.notes ?? described, aliases: inner })
    }
    named.push(withNames({ ...part, name, notes: described }))
    left = left.filter((atom) => !atoms.includes(atom))
  }
  if (named.length === 0) return model
  const rest = unionOf(left.map(modelOf))
  const others = rest.kind === 'union' && !left.includes(rest) ? rest.members : left.length > 0 ? [rest] : []
  const { name, recursive, notes, rules } = model
  return { kind: 'union', members: [...named, ...others], name, recursive, notes, rules }
}

/** A union or an enum with its name, and with its named parts as members. */
export const withNames = memoize(
  (model: Model): Model => (model.aliases?.length ? { ...findNames(model, model.aliases), aliases: undefined } : model),
)

const pascalCase = (text: string): string => (text.match(/[A-Za-z\d]+/g) ?? []).map(capitalized).join('')

const nameVariants = memoize((model: Model): Model => {
  const tag = model.kind === 'union' ? tagOf(model.members.filter(({ kind }) => kind !== 'null')) : undefined
  if (model.kind !== 'union' || !tag) return model
  const name = (member: Model): Model => {
    const value = [...tag.members].find(([, each]) => each === member)?.[0]
    if (value === undefined || member.name || member.kind === 'ref') return member
    return { ...member, name: model.name ? model.name + pascalCase(value) : pascalCase(`${value} ${tag.name}`) }
  }
  return { ...model, members: model.members.map(name) }
})

/** As `withNames`, with a name for each variant of a tagged union, which a discriminator needs: `PaymentCard`. */
export const withNamedVariants = (model: Model): Model => nameVariants(withNames(model))
