// `compat: 'redkale'`: the URLs, arguments and answers that Redkale's clients expect.

import type { Verb } from '../../api/operation.ts'
import { namedVerbs } from '../../conventions/urls.ts'
import { builtinOf } from '../../manifest/shapes.ts'
import { hasTag } from '../../manifest/tags.ts'
import { oneOf } from '../../plan/checks/values.ts'
import type { BuiltIn } from '../../plan/seam/built-in.ts'
import type { Profile } from '../../plan/seam/profile.ts'
import { type Field, fieldOf, type Model } from '../../schema/model/model.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { query } from './query.ts'

const REFUSALS = new Map<unknown, string>([
  [401, 'Not Login'],
  [403, 'No Authority'],
])

const successWith = (field: Field): Model => ({
  kind: 'object',
  fields: [fieldOf('success', { kind: 'boolean' }), field],
})

const PROFILE: Profile = {
  style: 'action',
  separator: '',
  isPublicByDefault: true,
  hidesWildcards: true,
  changeAction({ name, url }, { method }) {
    const isPaged = method.parameters.some(({ type }) => builtinOf(type) === 'paging')
    const verbs: Verb[] = hasTag(method.doc, 'body') ? ['POST'] : ['GET', 'POST']
    return { name, verbs, url: isPaged && !url.endsWith('*') ? `${url}/*` : url }
  },
  // Every action has GET, so only its name or its @route tells.
  writes: (signature) => (hasTag(signature.method.doc, 'route') ? undefined : namedVerbs(signature)[0] !== 'GET'),
  query,
  done: { model: successWith(fieldOf('retcode', { kind: 'number' })), json: '{"success":true,"retcode":0}' },
  refusal: {
    status: 203,
    model: successWith(fieldOf('message')),
    send(error, reply) {
      const retcode = propertyOf(error, 'statusCode')
      const message = REFUSALS.get(retcode)
      if (message === undefined) return false
      reply.code(203).headers({ retcode: String(retcode), retmessage: message, 'cache-control': 'no-store' })
      reply.type('application/json; charset=utf-8').send(JSON.stringify({ success: false, message }))
      return true
    },
  },
}

export const redkale: BuiltIn = {
  name: 'redkale',
  options: { compat: oneOf('redkale') },
  profileOf: ({ compat }) => (compat === 'redkale' ? PROFILE : undefined),
}
