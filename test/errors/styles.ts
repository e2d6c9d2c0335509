import { z } from 'zod'

const Failure = z.object({
  ok: z.literal(false),
  path: z.string(),
  failure: z.object({ reason: z.string().optional(), text: z.string(), extra: z.unknown().optional() }),
  fields: z.array(z.object({ field: z.string() }).loose()).optional(),
})

/** Each value of the option errorFormat. */
export const STYLES = {
  usual: undefined,
  problem: 'problem',
  house: {
    schema: Failure,
    body: ({ code, message, data, errors }, request) => ({
      ok: false,
      path: request.url.split('?')[0],
      failure: { reason: code, text: message, extra: data },
      fields: errors,
    }),
  },
}
