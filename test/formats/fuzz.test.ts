// A short, fixed run. test/load/fuzz.ts is the long one, and also looks at time.
import t from 'tap'
import { serve } from '../serve.ts'
import { formats, fuzzCase, isAccepted, parsers } from './fuzz-inputs.ts'

const SEED = 1
const CASES = 1350
const LARGEST = 10_000

const app = await serve(t, 'fuzz', { formats })
const results = []
for (let number = 0; number < CASES; number++) {
  const { parser, input, request } = fuzzCase(SEED, number, LARGEST)
  const { statusCode: status } = await app.inject(request)
  results.push({ number, parser, status, input: input.slice(0, 300) })
}

for (const parser of parsers) {
  t.test(parser, async (t) => {
    const own = results.filter((result) => result.parser === parser)
    const failed = own.filter(({ status }) => status >= 500)
    const share = own.filter(({ status }) => isAccepted(parser, status)).length / own.length
    t.same(failed, [], 'no input is a server error')
    t.ok(share > 0.1, 'a fair share is accepted', { share })
    t.ok(share < 0.9, 'a fair share is refused', { share })
  })
}
