// The schemas of the servers that validate with Zod.
import { z } from 'zod'

const status = z.enum(['open', 'paid', 'shipped'])

export const Id = z.object({ id: z.coerce.number() })
export const Limit = z.object({ limit: z.coerce.number().max(1000) })
export const NewRow = z.object({
  name: z.string().min(1),
  email: z.string(),
  score: z.number().min(0),
  active: z.boolean(),
  tags: z.array(z.string()),
})
export const Search = z.object({
  text: z.string(),
  status,
  least: z.coerce.number().min(0),
  most: z.coerce.number().max(1000),
  tags: z.array(z.string()),
})
export const NewOrder = z.object({
  customer: z.object({
    name: z.string().min(1),
    email: z.email(),
    address: z.object({ street: z.string(), city: z.string(), region: z.string().nullable() }),
  }),
  status,
  lines: z.array(
    z.object({
      sku: z.string().regex(/^[A-Z]{3}-\d{4}$/),
      quantity: z.int().min(1),
      price: z.number().min(0),
      unit: z.enum(['piece', 'box', 'kg']),
      note: z.string().nullable(),
    }),
  ),
})
