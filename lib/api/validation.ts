import type { FastifyRequest } from 'fastify'
import { VALIDATION_CODE } from '../errors.ts'
import type { Awaitable, Unstated } from './unstated.ts'

export interface FieldError {
  /** The field's path, such as `items[0].qty`. Empty when the input as a whole is meant. */
  field: string
  rule: string
  message: string
}

/**
 * Answers 400 and names the fields at fault.
 *
 * @example
 * throw new ValidationError([{ field: 'email', message: 'This address is taken.' }])
 */
export class ValidationError extends Error {
  statusCode = 400
  readonly code: typeof VALIDATION_CODE = VALIDATION_CODE
  readonly errors: FieldError[]

  constructor(errors: readonly { field: string; message: string; rule?: string }[]) {
    super(errors.map(({ message }) => message).join(' '))
    this.name = 'ValidationError'
    this.errors = errors.map(({ field, rule = 'custom', message }) => ({ field, rule, message }))
  }

  /** Error handlers written for Fastify recognise bad input by this property. */
  get validation(): { instancePath: string; keyword: string; message: string; params: object }[] {
    return this.errors.map(({ field, rule, message }) => ({
      instancePath: field && `/${field.replaceAll(']', '').replace(/^\[/, '').replace(/[.[]/g, '/')}`,
      keyword: rule,
      message,
      params: {},
    }))
  }
}

export interface Objection {
  field: string
  message: string
}

/** Gives nothing or `true` for a valid value. Fields are named from the value. */
export type Validator<Value = Unstated, User = Unstated> = (
  value: Value,
  context: { request: FastifyRequest; user: User | undefined; args: Record<string, unknown> },
  // biome-ignore lint/suspicious/noConfusingVoidType: a validator may only throw
) => Awaitable<void | undefined | boolean | string | Objection | Objection[]>

/** A catalogue of sentences, or one of ajv-i18n's languages. */
export type Language = MessageCatalogue | ((errors: Unstated) => void)

/** Sentences by rule, such as `{ required: '{field} fehlt.' }`. The text of a `@message` may be a key too. */
export type MessageCatalogue = Record<string, string>
