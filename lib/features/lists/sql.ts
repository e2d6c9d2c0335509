// A `ListQuery` as parts of one SQL statement.
import type { Condition, FilterValue, ListQuery, SortField, Where } from '../../api/features/lists.ts'
import { type Position, whereAfter } from './cursor.ts'
import { type Parts, partsOf } from './query.ts'

export type Dialect = 'postgres' | 'mysql' | 'sqlite'

interface SqlOptions<Row> {
  /** Default: `postgres`. */
  dialect?: Dialect
  /** A field's column, where that has another name. Anything but a name, with or without its table, is SQL. */
  columns?: { [Field in keyof Row]?: string }
  /** The number of the first `$n`. Default: 1. */
  firstParameter?: number
}

interface Sql {
  /** In parentheses, and never empty. */
  where: string
  orderBy: string
  limit: number
  values: FilterValue[]
}

const SIGNS = { eq: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' }

/** A cursor has a date as JavaScript does, so the database must order and compare it so too. */
const TO_MILLISECONDS: Record<Dialect, (column: string) => string> = {
  postgres: (column) => `date_bin('1 millisecond', ${column}, 'epoch')`,
  mysql: (column) => `(cast(${column} as datetime(6)) - interval (microsecond(${column}) % 1000) microsecond)`,
  sqlite: (column) => `strftime('%Y-%m-%dT%H:%M:%f', substr(${column}, 1, 23))`,
}

export function checkDialect(dialect: Dialect): void {
  if (!Object.hasOwn(TO_MILLISECONDS, dialect))
    throw new TypeError(`The dialect is postgres, mysql or sqlite, not ${dialect}.`)
}

/** Each value is bound once for each place, in the order of the text. */
class SqlWriter {
  readonly values: FilterValue[] = []
  readonly #parts: Parts
  readonly #options: Required<SqlOptions<Record<string, unknown>>>

  constructor(
    parts: Parts,
    { dialect = 'postgres', columns = {}, firstParameter = 1 }: SqlOptions<Record<string, unknown>>,
  ) {
    checkDialect(dialect)
    this.#parts = parts
    this.#options = { dialect, columns, firstParameter }
  }

  where(): string {
    const { filter, position } = this.#parts
    return `(${this.#tree(filter, true)}${position ? ` and ${this.#after(position)}` : ''})`
  }

  orderBy(): string {
    const termOf = ({ field, direction }: SortField): string => {
      const column = this.#column(field)
      if (!this.#parts.list.fields.get(field)?.isNullable) return `${column} ${direction}`
      return this.#options.dialect === 'mysql'
        ? `${column} is null, ${column} ${direction}`
        : `${column} ${direction} nulls last`
    }
    return this.#parts.sort.map(termOf).join(', ')
  }

  #after(position: Position): string {
    const { sort, list } = this.#parts
    const { direction } = sort[0] as SortField
    const isPlain = sort.every((each) => each.direction === direction && !list.fields.get(each.field)?.isNullable)
    if (!isPlain || this.#options.dialect === 'mysql') return this.#tree(whereAfter(position, sort, list), false)
    // An index can start right there, however many rows have the same first value.
    const values = position.map((value) => this.#bind(value as FilterValue, false))
    return `(${sort.map(({ field }) => this.#column(field)).join(', ')}) ${direction === 'asc' ? '>' : '<'} (${values.join(', ')})`
  }

  #tree(where: Where, isFilter: boolean): string {
    if ('field' in where) return this.#condition(where, isFilter)
    const [word, parts] = 'and' in where ? ['and', where.and] : ['or', where.or]
    if (parts.length === 0) return word === 'and' ? '1 = 1' : '1 = 0'
    return `(${parts.map((part) => this.#tree(part, isFilter)).join(` ${word} `)})`
  }

  #condition({ field, op, value }: Condition, isFilter: boolean): string {
    const column = this.#column(field, [value].flat()[0] instanceof Date)
    if (op === 'null') return `${column} is ${value ? '' : 'not '}null`
    if (op === 'in')
      return value.length > 0 ? `${column} in (${value.map((each) => this.#bind(each, isFilter)).join(', ')})` : '1 = 0'
    if (op === 'contains' || op === 'startsWith') {
      const pattern = this.#bind(`${op === 'contains' ? '%' : ''}${value.replace(/[!%_]/g, '!$&')}%`, false)
      const isLike =
        this.#options.dialect === 'postgres'
          ? `${column}::text ilike ${pattern}`
          : `lower(${column}) like lower(${pattern})`
      return `${isLike} escape '!'`
    }
    const comparison = `${column} ${SIGNS[op]} ${this.#bind(value, isFilter)}`
    return op === 'ne' ? `(${comparison} or ${column} is null)` : comparison
  }

  #column(field: string, isDate = false): string {
    const { dialect, columns } = this.#options
    // SQLite would take an unknown name in double quotes for text.
    const mark = dialect === 'postgres' ? '"' : '`'
    const quoted = (name: string): string => mark + name.replaceAll(mark, mark + mark) + mark
    const given = Object.hasOwn(columns, field) ? columns[field] : undefined
    const column =
      given === undefined
        ? quoted(field)
        : /^\w+(?:\.\w+)*$/.test(given)
          ? given.split('.').map(quoted).join('.')
          : `(${given})`
    const model = this.#parts.list.fields.get(field)?.model
    if (isDate || model?.kind === 'date') return TO_MILLISECONDS[dialect](column)
    // MySQL orders an ENUM by position, and compares it as text.
    const isChoice = model?.kind === 'enum' && typeof model.values[0] === 'string'
    return dialect === 'mysql' && isChoice && this.#parts.sort.some((each) => each.field === field)
      ? `concat(${column})`
      : column
  }

  /** `isFilter`: the value need not fit the column, as one that came from it does. */
  #bind(value: FilterValue, isFilter: boolean): string {
    const { dialect, firstParameter } = this.#options
    this.values.push(dialect === 'sqlite' ? forSqlite(value) : value)
    if (dialect !== 'postgres') return '?'
    return `$${firstParameter + this.values.length - 1}${isFilter ? castOf(value) : ''}`
  }
}

function forSqlite(value: FilterValue): FilterValue {
  if (value instanceof Date) return value.toISOString().slice(0, -1)
  return typeof value === 'boolean' ? Number(value) : value
}

/** Without it, 1.5 or 10,000,000,000 beside an integer column would be an error. */
function castOf(value: FilterValue): string {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? '::bigint' : '::numeric'
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? '::bigint' : '::numeric'
  return ''
}

/**
 * The parts of a statement. A client's text is only ever among the values.
 *
 * @example
 * const { where, orderBy, limit, values } = toSql(query, { columns: { createdAt: 'created_at' } })
 * db.query(`select * from orders where ${where} order by ${orderBy} limit ${limit}`, values)
 */
export function toSql<Row>(query: ListQuery<Row>, options: SqlOptions<Row> = {}): Sql {
  const writer = new SqlWriter(partsOf(query), options)
  return { where: writer.where(), orderBy: writer.orderBy(), limit: query.limit, values: writer.values }
}
