// What a request leaves out means more than a schema library knows: no change in a PATCH, and an empty input in a form.
import { isNullable, type Model } from '../model/model.ts'
import type { Path } from '../model/paths.ts'
import { fieldsOf, rowOf } from '../model/select.ts'
import { isPlainObject, ownPropertyOf } from '../model/values.ts'

/** A schema's result without the defaults that it gave to optional fields. */
export function withoutDefaults(result: unknown, sent: unknown, model: Model): unknown {
  if (!isPlainObject(result) || !isPlainObject(sent)) return result
  const kept = { ...result }
  for (const { name, model: part, statesDefault, optional, defaulted } of fieldsOf(model)) {
    const given = ownPropertyOf(sent, name)
    if (given === undefined && statesDefault && optional && !defaulted) delete kept[name]
    else if (Object.hasOwn(kept, name)) kept[name] = withoutDefaults(kept[name], given, part)
  }
  return kept
}

/** The value with the empty text at this path left out, or null. The same value, if there is none or it is required. */
export function withoutBlank(value: unknown, [key, ...rest]: Path, model: Model): unknown {
  const row = rowOf(model)
  if (Array.isArray(value) && typeof key === 'number' && row) {
    const item = withoutBlank(value[key], rest, row)
    return item === value[key] ? value : value.with(key, item)
  }
  const field = fieldsOf(model).find(({ name }) => name === key)
  if (!field || !isPlainObject(value)) return value
  const { [field.name]: given, ...others } = value
  if (given === '' && field.optional) return others
  const part = given === '' && isNullable(field.model) ? null : withoutBlank(given, rest, field.model)
  return part === given ? value : { ...value, [field.name]: part }
}
