import type { Field, Model } from '../model/model.ts'
import type { Rules } from '../model/rules.ts'
import type { Reader, Reading } from './reading.ts'

type FieldsReader = (value: Record<string, unknown>, reading: Reading) => Record<string, unknown>

const COMPARISONS = { minimum: '>=', maximum: '<=', exclusiveMinimum: '>', exclusiveMaximum: '<' }

function ruleTest(name: keyof Rules, limit: unknown, kind: string, v: string): string | undefined {
  if (name === 'messages' || name === 'asDouble') return 'true'
  if (name === 'integer') return `Number.isSafeInteger(${v})`
  if (typeof limit !== 'number') return undefined
  if (kind === 'number' && name in COMPARISONS) return `${v} ${COMPARISONS[name as 'minimum']} ${limit}`
  // A character is one or two units long.
  if (kind === 'string' && name === 'minLength') return `${v}.length >= ${limit * 2 - 1}`
  return kind === 'string' && name === 'maxLength' ? `${v}.length <= ${limit}` : undefined
}

/** An expression that is true only if `v` is valid and needs no conversion. When it is false, the reader decides. */
function quickTest(model: Model, v: string): string {
  const { kind, rules = {} } = model
  const stated = Object.entries(rules).map(([name, limit]) => ruleTest(name as keyof Rules, limit, kind, v))
  let type = 'false'
  if (kind === 'string' || kind === 'boolean') type = `typeof ${v} === '${kind}'`
  else if (kind === 'number') type = `Number.isFinite(${v})`
  else if (model.kind === 'array' && !model.set) {
    type = `Array.isArray(${v}) && ${v}.findIndex((${v}i) => !(${quickTest(model.items, `${v}i`)})) === -1`
  }
  return stated.includes(undefined) ? 'false' : [type, ...stated].join(' && ')
}

/**
 * Copies an object's declared fields into a new one, so that nothing undeclared gets through.
 * It is generated, as Fastify's validators are: a loop over names would be shared by all types, and fast for none.
 */
export function fieldsReader(fields: Field[], readers: Reader[]): FieldsReader {
  const lines = fields.map(({ name, model }, index) => {
    const key = JSON.stringify(name)
    return `v = ${name in Object.prototype ? `!Object.hasOwn(value, ${key}) ? undefined : ` : ''}value[${key}]
      if (!(${quickTest(model, 'v')})) v = readers[${index}](v, reading)
      if (v !== undefined) result[${key}] = v`
  })
  const source = `return (value, reading) => { const result = {}; let v\n${lines.join('\n')}\nreturn result }`
  return new Function('readers', source)(readers)
}
