import { createRequire } from 'node:module'

type Test = (text: string) => boolean
type Format = true | RegExp | Test | { type?: string; validate: RegExp | Test }

const require = createRequire(import.meta.url)

/** ajv-formats' own `url` refuses localhost and backtracks on long input. */
function isWebAddress(text: string): boolean {
  return /^https?:\/\/[^\s/]\S*$/i.test(text) && URL.canParse(text)
}

/** The formats of ajv-formats, then those in TypeBox's registry. Each library loads when it is first needed. */
export function formatTest(name: string): Test | undefined {
  if (name === 'url') return isWebAddress
  const formats = require('ajv-formats/dist/formats.js').fullFormats as Record<string, Format>
  if (!Object.hasOwn(formats, name)) return registered.get(name)
  const format = formats[name] as Format
  if (format === true) return () => true
  if ('type' in format && format.type === 'number') return undefined
  const test = 'validate' in format ? format.validate : format
  return test instanceof RegExp ? (text) => test.test(text) : test
}

const registered = new Map<string, Test>()

/** TypeBox has a registry for each of its two builds, and the user's code may have filled either. */
export function adoptTypeBoxFormats(esModule: typeof import('@sinclair/typebox')): void {
  const builds = [esModule, require.cache[require.resolve('@sinclair/typebox')]?.exports]
  for (const build of builds)
    for (const [name, test] of build?.FormatRegistry.Entries() ?? []) registered.set(name, test)
}

export function compilePattern(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u')
  } catch {
    // Unicode mode refuses harmless escapes such as \-.
    return new RegExp(pattern)
  }
}
