// A `ListQuery` as the arguments of Prisma's `findMany`.
import type { Condition, ListQuery, SortField, Where } from '../../api/features/lists.ts'
import type { Unstated } from '../../api/unstated.ts'
import { ValidationError } from '../../api/validation.ts'
import type { List } from './fields.ts'
import { partsOf } from './query.ts'
import { checkDialect, type Dialect } from './sql.ts'

interface PrismaArguments {
  where: Record<string, Unstated>
  orderBy: Record<string, Unstated>[]
  take: number
}

/** The client asked for it, and can ask for something else. */
function refuse(field: string, message: string): never {
  throw new ValidationError([{ field, rule: 'operator', message }])
}

function textFilterOf(field: string, op: string, text: string, dialect: Dialect): object {
  // Prisma puts the text into a LIKE as it is, and in SQLite that has no way to escape.
  if (dialect === 'sqlite' && /[%_]/.test(text)) refuse(`${field}.${op}`, `${field}.${op} can't hold % or _ here.`)
  const escaped = dialect === 'sqlite' ? text : text.replace(/[\\%_]/g, '\\$&')
  return { [field]: { [op]: escaped, ...(dialect === 'postgres' && { mode: 'insensitive' }) } }
}

function conditionOf({ field, op, value }: Condition, { fields }: List, dialect: Dialect): object {
  const known = fields.get(field)
  if (op === 'null') return { [field]: value ? null : { not: null } }
  if (op === 'contains' || op === 'startsWith') return textFilterOf(field, op, value, dialect)
  if (op === 'ne') return { OR: [{ [field]: { not: value } }, ...(known?.isNullable ? [{ [field]: null }] : [])] }
  if (op !== 'in' || known?.kind !== 'boolean') return { [field]: { [op === 'eq' ? 'equals' : op]: value } }
  // A boolean has no `in`.
  return value.length > 0
    ? { OR: value.map((each) => ({ [field]: each })) }
    : { AND: [{ [field]: true }, { [field]: false }] }
}

function filterOf(where: Where, list: List, dialect: Dialect): object {
  if ('field' in where) return conditionOf(where, list, dialect)
  if ('and' in where) return { AND: where.and.map((part) => filterOf(part, list, dialect)) }
  return where.or.length > 0
    ? { OR: where.or.map((part) => filterOf(part, list, dialect)) }
    : { [list.key]: { in: [] } }
}

function orderOf({ field, direction }: SortField, { fields }: List): Record<string, unknown> {
  const known = fields.get(field)
  // Prisma can't ask for the values after one of an enum's.
  if (known?.kind === 'enum') refuse('sort', `sort can't name ${field} here.`)
  return { [field]: known?.isNullable ? { sort: direction, nulls: 'last' } : direction }
}

/**
 * @example
 * query.slice(await prisma.order.findMany(toPrisma(query)))
 */
export function toPrisma<Row>(
  query: ListQuery<Row>,
  { dialect = 'postgres' }: { dialect?: Dialect } = {},
): PrismaArguments {
  const { list, sort } = partsOf(query)
  checkDialect(dialect)
  return {
    where: filterOf(query.where, list, dialect),
    orderBy: sort.map((each) => orderOf(each, list)),
    take: query.limit,
  }
}
