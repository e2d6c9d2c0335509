import type { Auth } from '../../api/auth.ts'
import { DEFAULT_LIMITS } from '../../api/limits.ts'
import type { ServicesOptions } from '../../api/options.ts'
import { type Problem, stopIfAny } from '../../errors.ts'
import { BUILT_IN } from '../../formats/built-in.ts'
import { nearest, suggest } from '../../manifest/spelling.ts'
import { isPlainObject, isRecord, propertyOf } from '../../schema/model/values.ts'
import { type BuiltIn, gather } from '../seam/built-in.ts'
import { clashesOf, feature } from '../seam/users-features.ts'
import { knownRoles } from './access.ts'
import {
  allChecked,
  anything,
  type Check,
  callable,
  flag,
  hookChecks,
  hookSet,
  listOf,
  matching,
  must,
  objectOf,
  oneOf,
  openObjectOf,
  path,
  patterns,
  recordOf,
  required,
  text,
  urlPath,
} from './values.ts'

const scheme = openObjectOf({ type: required(text) })
const auth = openObjectOf({
  user: required(callable),
  authorize: callable,
  scheme: (value, name) => (Array.isArray(value) ? listOf(scheme) : scheme)(value, name),
  hook: oneOf('preParsing', 'preHandler'),
})
const docs = objectOf({
  path: urlPath,
  title: text,
  version: text,
  servers: listOf(openObjectOf({ url: required(text), description: text })),
  use: listOf(text),
})
const customFormat = openObjectOf({
  extension: required(matching('a word, such as yaml', /^\w+$/)),
  mediaType: required(matching('a media type, such as application/yaml', /^[\w.+-]+\/[\w.+-]+$/)),
  aliases: listOf(text),
  binary: flag,
  ...allChecked(['serialize', 'parse', 'compile'], callable),
})
const format: Check = (value, name) => {
  if (!isRecord(value)) return oneOf(...Object.keys(BUILT_IN))(value, name)
  return [...customFormat(value, name), ...(value.compile ? [] : callable(value.serialize, `${name}.serialize`))]
}
const jsonSchema = must('JSON Schema, or a schema that has Standard JSON Schema', (value) => {
  const standard = propertyOf(value, '~standard')
  return standard === undefined ? isRecord(value) : propertyOf(standard, 'jsonSchema') !== undefined
})
const houseStyle = openObjectOf({ schema: required(jsonSchema), body: required(callable) })
const route = openObjectOf({
  ...hookChecks,
  ...allChecked(
    ['handler', 'url', 'path', 'method', 'validatorCompiler', 'serializerCompiler'],
    must('left out: the method gives it', () => false),
  ),
  ...allChecked(['config', 'bodyLimit', 'logLevel', 'constraints', 'errorHandler'], anything),
  schema: must(
    'without a response for a success status: the return type gives that, and @only or @omit narrows it',
    (value) => Object.keys(propertyOf(value, 'response') ?? {}).every((status) => !status.startsWith('2')),
  ),
})

const CHECKS: Partial<Record<keyof ServicesOptions | 'logLevel' | 'logSerializers', Check>> = {
  dir: path,
  include: patterns,
  exclude: patterns,
  explicit: oneOf(true, false, 'methods'),
  services: listOf(
    must(
      'a class or an instance',
      (value) => typeof value === 'function' || (typeof value === 'object' && value !== null),
    ),
  ),
  manifest: must('a path or a manifest', (value) => typeof value === 'string' || isRecord(value)),
  modules: recordOf(must('a module', isRecord)),
  load: callable,
  prefix: text,
  logLevel: anything,
  logSerializers: anything,
  provide: must('a plain object', isPlainObject),
  deps: anything,
  create: callable,
  onDiscover: callable,
  routes: recordOf(route),
  style: oneOf('action', 'resource'),
  methodOverride: flag,
  auth: (value, name) => (value === false ? [] : auth(value, name)),
  trustedOrigins: listOf(matching('an origin, such as https://app.example.com', /^[a-z][\w+.-]*:\/\/[^/*A-Z]+$/)),
  hooks: recordOf(hookSet),
  interceptors: recordOf(callable),
  stacks: recordOf(listOf(text)),
  use: listOf(text),
  features: listOf(feature),
  errors: listOf(
    must(
      'a class and a status from 400 to 599',
      (value) => Array.isArray(value) && typeof value[0] === 'function' && value[1] >= 400 && value[1] < 600,
    ),
  ),
  errorFormat: (value, name) => (typeof value === 'string' ? oneOf('problem') : houseStyle)(value, name),
  unknownFields: oneOf('drop', 'reject'),
  transforms: flag,
  validators: recordOf(callable),
  messages: recordOf((value, name) => (typeof value === 'function' ? [] : recordOf(text)(value, name))),
  uploadDir: path,
  limits: objectOf(
    allChecked(
      Object.keys(DEFAULT_LIMITS),
      must('a positive whole number', (value) => Number.isSafeInteger(value) && Number(value) > 0),
    ),
  ),
  codecs: recordOf(
    openObjectOf({
      schema: required(must('a schema', isRecord)),
      encode: required(callable),
      decode: required(callable),
    }),
  ),
  formats: listOf(format),
  csv: objectOf({ bom: flag }),
  extensions: flag,
  etag: flag,
  views: objectOf({ dir: required(path), propertyName: text }),
  docs: (value, name) => (typeof value === 'boolean' ? [] : docs(value, name)),
}

export function checkOptions(options: ServicesOptions, builtIn: BuiltIn[]): void {
  const faults = objectOf({ ...CHECKS, ...gather(builtIn, (each) => each.options) })(options, '')
  if (faults.length === 0) {
    if (!options.dir && !options.manifest) faults.push('Give dir, the folder of services, or a manifest.')
    const names = [options.hooks, options.interceptors, options.stacks].flatMap((group) => Object.keys(group ?? {}))
    const twice = names.find((name, index) => names.indexOf(name) !== index)
    if (twice) faults.push(`${twice} is in more than one of hooks, interceptors and stacks. Rename one.`)
    faults.push(
      ...clashesOf(options.features ?? [], builtIn),
      ...builtIn.flatMap((each) => each.checkOptions?.(options) ?? []),
    )
  }
  stopIfAny(faults.map((message): Problem => ({ code: 'FST_SVC_INVALID_OPTION', message })))
}

const AUTH_KEYS = ['user', 'identify', 'roles', 'authorize', 'scheme', 'hook']

/** `auth` may be an object with members of its own, so what is unknown in it does not stop start-up. */
export function optionWarnings(auth: Auth | undefined): string[] {
  if (!auth) return []
  const isInstance = Object.getPrototypeOf(auth) !== null && Object.getPrototypeOf(auth) !== Object.prototype
  const unknown = Object.keys(auth).filter(
    (key) => !AUTH_KEYS.includes(key) && (!isInstance || nearest(key, AUTH_KEYS)),
  )
  return [
    ...unknown.map((key) => `auth.${key} is not an option, and has no effect. ${suggest(key, AUTH_KEYS)}`),
    ...(auth.roles !== undefined && !knownRoles(auth) ? ['auth.roles is not a list of names, and has no effect.'] : []),
  ]
}

export const NO_AUTH = 'The option auth is not set, so every route is open. If that is meant, set auth: false.'
