import createError from '@fastify/error'

export const BadToken = createError('FST_SVC_BAD_TOKEN', '%s', 400)
export const InProgress = createError('FST_SVC_IN_PROGRESS', '%s', 409)
export const Unidentified = createError(
  'FST_SVC_UNIDENTIFIED',
  'The user has no id or sub that is a string or a number. Set auth.identify.',
  500,
)
