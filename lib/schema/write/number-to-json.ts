/** What follows the whole part, for each number of hundredths. */
const FRACTIONS = Array.from({ length: 100 }, (_, hundredths) => String(hundredths / 100).slice(1))

/**
 * A positive number of up to two decimals, such as a price, as JSON would write it. Undefined for any other.
 * With so few digits no shorter text means the same number, so the costly search for one is spared.
 */
export function shortDecimalToJson(number: number): string | undefined {
  if (!(number > 0 && number < 1e7)) return undefined
  const hundredths = (number * 100 + 0.5) | 0
  return hundredths / 100 === number ? `${(hundredths / 100) | 0}${FRACTIONS[hundredths % 100]}` : undefined
}
