const DAY = 86_400_000

const YEAR_10000 = 253_402_300_800_000

/** As JSON would write it, quotes and all. One flat string costs far less than `toISOString` or joined parts. */
export function dateToJson(date: Date): string {
  const time = date.getTime()
  if (!(time >= 0 && time < YEAR_10000)) return `"${date.toISOString()}"`
  const days = Math.floor(time / DAY)
  const ms = (time - days * DAY) | 0
  // The calendar repeats every 400 years, and is regular in a year that starts on 1 March.
  const shifted = (days + 719_468) | 0
  const inEra = shifted % 146_097
  const eraYear = ((inEra - ((inEra / 1460) | 0) + ((inEra / 36_524) | 0) - ((inEra / 146_096) | 0)) / 365) | 0
  const inYear = inEra - (365 * eraYear + (eraYear >> 2) - ((eraYear / 100) | 0))
  const fromMarch = ((5 * inYear + 2) / 153) | 0
  const day = inYear - (((153 * fromMarch + 2) / 5) | 0) + 1
  const month = fromMarch < 10 ? fromMarch + 3 : fromMarch - 9
  const year = eraYear + ((shifted / 146_097) | 0) * 400 + (month <= 2 ? 1 : 0)
  const hour = (ms / 3_600_000) | 0
  const minute = ((ms / 60_000) | 0) % 60
  const second = ((ms / 1000) | 0) % 60
  // biome-ignore format: a line for each part of the text
  return String.fromCharCode(
    34, digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1),
    45, digit(month, 10), digit(month, 1), 45, digit(day, 10), digit(day, 1),
    84, digit(hour, 10), digit(hour, 1), 58, digit(minute, 10), digit(minute, 1), 58, digit(second, 10), digit(second, 1),
    46, digit(ms, 100), digit(ms, 10), digit(ms, 1), 90, 34,
  )
}

function digit(number: number, place: number): number {
  return 48 + (((number / place) | 0) % 10)
}
