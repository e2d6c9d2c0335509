import createError from '@fastify/error'

export const StepSkipped = createError('FST_SVC_STEP_SKIPPED', 'The step %s comes first.', 409)
export const FlowGone = createError(
  'FST_SVC_FLOW_GONE',
  'This flow has ended or expired, or its token was used already.',
  410,
)
export const BadState = createError('FST_SVC_BAD_STATE', "The state of a flow can't be stored: %s", 500)
