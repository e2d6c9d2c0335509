const ISO =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?:Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i

/** Unlike `new Date`, reads a time without a zone as UTC, and refuses 30 February rather than moving it to March. */
export function parseDate(text: string): Date | undefined {
  const match = ISO.exec(text)
  if (!match) return undefined
  const part = (index: number): number => Number(match[index] ?? 0)
  const date = new Date(0)
  date.setUTCFullYear(part(1), part(2) - 1, part(3))
  if (date.getUTCMonth() !== part(2) - 1 || part(4) > 23 || part(5) > 59 || part(6) > 59) return undefined
  const offset = (match[8] === '-' ? -1 : 1) * (part(9) * 60 + part(10))
  date.setUTCHours(part(4), part(5) - offset, part(6), Number((match[7] ?? '').padEnd(3, '0').slice(0, 3)))
  return Number.isNaN(date.getTime()) ? undefined : date
}

/** A bound in a form that `<` can compare with the value. */
export function comparable(kind: string, bound: number | string): number | bigint {
  if (kind === 'date') return parseDate(String(bound))?.getTime() ?? Number.NaN
  return kind === 'bigint' ? BigInt(bound) : Number(bound)
}
