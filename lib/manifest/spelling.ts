// "Did you mean", for tags, options and names.

/** Edits needed to turn one word into another, where swapping two neighbours counts as one. */
function distance(a: string, b: string, budget: number): number {
  if (a === b) return 0
  if (budget === 0 || Math.abs(a.length - b.length) > budget) return Number.POSITIVE_INFINITY
  if (a[0] === b[0]) return distance(a.slice(1), b.slice(1), budget)
  const rests = [
    [a.slice(1), b],
    [a, b.slice(1)],
    [a.slice(1), b.slice(1)],
  ] as [string, string][]
  if (a[0] === b[1] && a[1] === b[0]) rests.push([a.slice(2), b.slice(2)])
  return 1 + Math.min(...rests.map(([x, y]) => distance(x, y, budget - 1)))
}

/** The known name that a misspelt one most likely means. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  const folded = name.toLowerCase().replace(/[-_]/g, '')
  let best: string | undefined
  let least = Number.POSITIVE_INFINITY
  for (const candidate of known) {
    const edits = distance(folded, candidate.toLowerCase(), candidate.length > 7 ? 2 : 1)
    if (edits < least) [best, least] = [candidate, edits]
  }
  return best
}

/** The second sentence of an error about an unknown name. */
export function suggest(name: string, known: string[]): string {
  const meant = nearest(name, known)
  if (meant) return `Did you mean ${meant}?`
  return known.length === 0 ? 'There are none.' : `Known: ${known.slice(0, 20).join(', ')}.`
}
