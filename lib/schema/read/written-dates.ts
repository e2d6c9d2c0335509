// Dates as people write them: `24.03.2026`, `2026/03/24`, `24 March 2026`, with or without a time.
import { parseDate } from '../model/strings/dates.ts'

/** The ISO text that a date stands for, read day first and month first. Absent where that is no real date. */
type Readings = [dayFirst?: string, monthFirst?: string]

const LONGEST = 60
const TIME =
  /(?:,? +|T)(?:(?:at|um) +)?(\d\d?):(\d\d)(:\d\d(?:[.,]\d{1,9})?)? ?(?:([ap])\.?m\.?)? ?(Z|UTC|GMT|[+-]\d\d:?\d\d)?$/i
const YEAR_FIRST = /^(\d{4})([./-]) ?(\d\d?)\2 ?(\d\d?)\.?$/
const YEAR_LAST = /^(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4})$/
const NAME_SECOND = /^(\d\d?)(?:st|nd|rd|th|er)?[-./ ]*(?:(?:of|de) )?(\p{L}{3,})[-.,/ ]*(?:de )?(\d{4})$/iu
const NAME_FIRST = /^(\p{L}{3,})[-./ ]+(\d\d?)(?:st|nd|rd|th)?[-,/ ]+(\d{4})$/iu
const WEEKDAY = /^\p{L}{2,}\.?, +/u
const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'nl', 'pt']

let months: string[][] | undefined

/** A month's name, or a beginning that only one month has. */
function monthNamed(word: string): number | undefined {
  months ??= Array.from({ length: 12 }, (_, month) =>
    LANGUAGES.map((language) => new Date(2000, month, 15).toLocaleString(language, { month: 'long' }).toLowerCase()),
  )
  const start = word.toLowerCase().replace(/^mr[zt]$/, 'märz')
  const fitting = months.flatMap((names, month) => (names.some((name) => name.startsWith(start)) ? month + 1 : []))
  return fitting.length === 1 ? fitting[0] : undefined
}

const padded = (part: string | number): string => String(part).padStart(2, '0')

function isoTime([, hour = '', minute, second = '', half, zone = '']: RegExpExecArray): string {
  if (half && (Number(hour) < 1 || Number(hour) > 12)) return 'T99:99'
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour
  return `T${padded(hours)}:${minute}${second}${/^[a-z]/i.test(zone) ? 'Z' : zone}`
}

export function readingsOfDate(text: string): Readings {
  if (text.length > LONGEST) return []
  const spaced = text.replace(/\s+/g, ' ')
  const time = TIME.exec(spaced)
  const day = (time ? spaced.slice(0, time.index) : spaced).replace(WEEKDAY, '')
  const iso = (year = '', month: string | number = '', date = ''): string | undefined => {
    const whole = `${year}-${padded(month)}-${padded(date)}${time ? isoTime(time) : ''}`
    return parseDate(whole) && whole
  }
  const [, first, , second, year] = YEAR_LAST.exec(day) ?? []
  if (year) return [iso(year, second, first), iso(year, first, second)]
  const [byYear, bySecond, byFirst] = [YEAR_FIRST, NAME_SECOND, NAME_FIRST].map((form) => form.exec(day))
  let only: string | undefined
  if (byYear) only = iso(byYear[1], byYear[3], byYear[4])
  else if (bySecond) only = iso(bySecond[3], monthNamed(bySecond[2] ?? ''), bySecond[1])
  else if (byFirst) only = iso(byFirst[3], monthNamed(byFirst[1] ?? ''), byFirst[2])
  return [only, only]
}

export function isAmbiguous([dayFirst, monthFirst]: Readings): boolean {
  return dayFirst !== undefined && monthFirst !== undefined && dayFirst !== monthFirst
}

/** The ISO text of a date that can mean only one day. */
export function plainDate(text: string): string | undefined {
  const readings = readingsOfDate(text)
  return isAmbiguous(readings) ? undefined : readings.find((iso) => iso !== undefined)
}
