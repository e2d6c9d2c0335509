import { serveLogged } from '../guards/cases.ts'
import { faults, post } from '../serve.ts'

/**
 * Serves an echo of `{ v: Type }` for each row: `[type, values that come back whole, { fault: value that has it }]`.
 * A fault is `field:rule`, without the leading `v`. Declarations may come before the type, with `;;` between, and `$N` in them
 * is the row's number.
 */
export async function checkRows(t, head, rows, options = {}) {
  const parts = rows.map(([source], index) => source.replaceAll('$N', index).split(';;').reverse())
  const methods = parts.map(
    ([type], index) => `echo${index}(body: { v: ${type} }): { v: ${type} } { this.seen.push(body.v); return body }`,
  )
  const seen = []
  const source = `${head}\n${parts.map(([, declared = '']) => declared).join('\n')}
    export class AService { constructor(private seen: unknown[]) {}\n${methods.join('\n')} }`
  const { app, warnings } = await serveLogged(t, source, { deps: seen, ...options })
  for (const [index, [name, valid, invalid = {}]] of rows.entries()) {
    const echo = (v) => post(app, `/a/echo${index}`, { v })
    for (const v of valid) t.strictSame((await echo(v)).json(), { v }, `${name} takes ${JSON.stringify(v)}`)
    for (const [fault, v] of Object.entries(invalid))
      t.same(faults(await echo(v)), [`v${fault.trim()}`], `${name} refuses ${JSON.stringify(v)}`)
  }
  return { app, seen, warnings }
}
