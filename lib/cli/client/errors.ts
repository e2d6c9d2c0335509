// The typed errors of a generated client.
import type { FastifyRequest } from 'fastify'
import type { ErrorDetails } from '../../api/errors/error-format.ts'
import { quote } from '../../manifest/wording.ts'
import type { KnownError, Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { comment, indent, type TypeWriter } from './types.ts'

/** The path to each part of an error in its body. */
export type ErrorPlaces = Partial<Record<'message' | 'code' | 'errors' | 'data', string[]>>

function pathTo(wanted: unknown, value: unknown, depth = 0): string[] | undefined {
  if (value === wanted) return []
  for (const [key, part] of typeof value === 'object' && value !== null && depth < 8 ? Object.entries(value) : []) {
    const path = pathTo(wanted, part, depth + 1)
    if (path) return [key, ...path]
  }
  return undefined
}

/** Has whatever a host may have put on a request, at any depth. */
const ANY_REQUEST = new Proxy(() => {}, {
  get: (_, key): unknown => (key === Symbol.toPrimitive ? () => '' : ANY_REQUEST),
  apply: (): unknown => ANY_REQUEST,
}) as unknown as FastifyRequest

/** A house style is given a sample error, and each part is sought in what it returns. */
export function placesOf({ errorFormat }: Settings): ErrorPlaces {
  if (typeof errorFormat !== 'object')
    return { message: [errorFormat ? 'detail' : 'message'], code: ['code'], errors: ['errors'], data: ['data'] }
  const placeOf = (part: keyof ErrorPlaces, sample: ErrorDetails): string[] | undefined => {
    try {
      return pathTo(sample[part], errorFormat.body({ ...sample }, ANY_REQUEST))
    } catch {
      return undefined
    }
  }
  const typed = { statusCode: 409, error: 'Conflict', code: 'SampleCode', message: 'A sample.', data: { sample: 1 } }
  const errors = [{ field: 'name', rule: 'required', message: 'A sample.' }]
  const invalid = { statusCode: 400, error: 'Bad Request', code: 'FST_SVC_VALIDATION', message: 'A sample.', errors }
  return {
    message: placeOf('message', typed),
    code: placeOf('code', typed),
    errors: placeOf('errors', invalid),
    data: placeOf('data', typed),
  }
}

/** The errors of a method, as far as a client can see them. */
export function visibleErrors({ errors }: Plan, places: ErrorPlaces): KnownError[] {
  return places.code ? errors.map((error) => (places.data ? error : { ...error, data: undefined })) : []
}

function typeOf({ code, data }: KnownError, types: TypeWriter): string {
  const held = data ? `${types.write(data.model, 'output')}${data.optional ? ' | undefined' : ''}` : 'undefined'
  return `ApiError & {\n${indent(`readonly code: ${quote(code)}\nreadonly data: ${held}\n`)}}`
}

/** `isServiceError` and its types. `methods` are by their place in the client. */
export function errorDeclarations(methods: Map<string, Plan>, types: TypeWriter): string[] {
  const names = new Map<string, string>()
  const declarations: string[] = []
  const nameOf = (error: KnownError): string => {
    const type = typeOf(error, types)
    if (!names.has(type)) {
      names.set(type, types.claim(error.name))
      declarations.push(`${comment({ description: error.description })}export type ${names.get(type)} = ${type}\n`)
    }
    return names.get(type) as string
  }
  const lines = [...methods]
    .filter(([, { errors }]) => errors.length > 0)
    .map(([method, { errors }]) => `  ${quote(method)}: ${errors.map(nameOf).join(' | ')}\n`)
  const byMethod = types.claim('ServiceErrors')
  return [
    ...declarations,
    `/** The errors of each method that has any. */\nexport ${lines.length > 0 ? `interface ${byMethod} {\n${lines.join('')}}` : `type ${byMethod} = Record<never, never>`}\n`,
    `/** Whether an error is one that a method, or this method, is known to throw. It then narrows on \`code\`. */
export function isServiceError<Method extends keyof ${byMethod} = keyof ${byMethod}>(
  error: unknown,
  method?: Method,
): error is ${byMethod}[Method] {
  return isThrownBy(error, method)
}\n`,
  ]
}
