import { createRequire } from 'node:module'
import type { Ajv } from 'ajv'
import { comparable } from '../model/dates.ts'
import type { Model } from '../model/model.ts'
import { compilePattern, formatTest } from '../model/string-formats.ts'
import type { Reading } from './reading.ts'

/** Checks a value that already has the right type. */
type Constraint = (value: never, reading: Reading) => void

/** Characters, not UTF-16 units. */
function lengthOf(text: string): number {
  return text.length - (text.match(/[\u{10000}-\u{10ffff}]/gu)?.length ?? 0)
}

function isMultiple(value: number, step: number): boolean {
  if (Number.isInteger(step)) return value % step === 0
  // 0.07 / 0.01 is 7.000000000000001.
  const count = value / step
  return Math.abs(count - Math.round(count)) <= 4 * Number.EPSILON * Math.abs(count)
}

function identity(value: unknown): string {
  return JSON.stringify(value, (_, part) => {
    if (typeof part === 'bigint') return `${part}n`
    if (part instanceof Set) return [...part]
    if (typeof part !== 'object' || part === null || Array.isArray(part)) return part
    const entries = part instanceof Map ? [...part] : Object.entries(part)
    return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)))
  })
}

function isAccepted({ mimetype, filename }: { mimetype: string; filename: string }, accept: string[]): boolean {
  return accept.some((type) => {
    if (type.startsWith('.')) return filename.toLowerCase().endsWith(type)
    return type.endsWith('/*') ? mimetype.startsWith(type.slice(0, -1)) : mimetype === type
  })
}

export function constraintsOf(model: Model): Constraint[] {
  const { kind, rules = {} } = model
  const constraints: Constraint[] = []
  function add<Limit>(
    rule: string,
    limit: Limit | undefined,
    testFor: (limit: Limit) => (value: never) => boolean,
    variant?: string,
  ): void {
    if (limit === undefined || limit === false) return
    const test = testFor(limit)
    constraints.push((value, reading) => test(value) || reading.fail(model, rule, limit, variant))
  }
  const bound = (
    rule: 'minimum' | 'maximum' | 'exclusiveMinimum' | 'exclusiveMaximum',
    holds: (value: number, edge: number | bigint) => boolean,
  ): void =>
    add(
      rule,
      rules[rule],
      (limit) => {
        const edge = comparable(kind, limit)
        return (value: number) => holds(value, edge)
      },
      kind,
    )

  if (kind === 'number' || kind === 'date' || kind === 'bigint') {
    bound('minimum', (value, edge) => value >= edge)
    bound('maximum', (value, edge) => value <= edge)
    bound('exclusiveMinimum', (value, edge) => value > edge)
    bound('exclusiveMaximum', (value, edge) => value < edge)
    add(
      'multipleOf',
      rules.multipleOf,
      (step) => (value: number | bigint) =>
        typeof value === 'bigint' ? value % BigInt(step) === 0n : isMultiple(value, step),
    )
  } else if (kind === 'string') {
    const tooLong = (text: string): boolean =>
      rules.maxLength !== undefined && text.length > rules.maxLength && lengthOf(text) > rules.maxLength
    add(
      'minLength',
      rules.minLength,
      (least) => (text: string) => text.length >= least * 2 || lengthOf(text) >= least,
      rules.minLength === 1 ? 'one' : undefined,
    )
    add('maxLength', rules.maxLength, () => (text: string) => !tooLong(text))
    // The length limit also bounds the time that a pattern can take.
    for (const pattern of rules.patterns ?? []) {
      const expression = compilePattern(pattern)
      add('pattern', pattern, () => (text: string) => tooLong(text) || expression.test(text))
    }
    const isFormatted = rules.format === undefined ? undefined : formatTest(rules.format)
    add('format', rules.format, () => (text: string) => tooLong(text) || isFormatted?.(text) === true, rules.format)
  } else if (kind === 'array') {
    add(
      'minItems',
      rules.minItems,
      (least) => (list: unknown[]) => list.length >= least,
      rules.minItems === 1 ? 'one' : undefined,
    )
    add('maxItems', rules.maxItems, (most) => (list: unknown[]) => list.length <= most)
    add(
      'uniqueItems',
      rules.uniqueItems,
      () => (list: unknown[]) => list.includes(undefined) || new Set(list.map(identity)).size === list.length,
    )
  } else if (kind === 'file') {
    add('maxSize', rules.maxSize, (most) => (file: { size: number }) => file.size <= most)
    add('accept', rules.accept, (accept) => (file) => isAccepted(file, accept))
  }
  return constraints
}

let ajv: Ajv | undefined

/** Checks the wire value against keywords that only a TypeBox schema can have. */
export function keywordConstraint(model: Model, keywords: object): Constraint {
  if (!ajv) {
    const require = createRequire(import.meta.url)
    ajv = require('ajv-formats')(new (require('ajv/dist/2019.js').Ajv2019)({ strict: false, logger: false })) as Ajv
  }
  const validate = ajv.compile(keywords)
  return (value, reading) =>
    validate(value) || reading.fail(model, validate.errors?.at(-1)?.keyword ?? 'not', undefined, 'keyword')
}
