import libraries from '#libraries'

type Test = (text: string) => boolean
type Format = true | RegExp | Test | { type?: string; validate: RegExp | Test }

/** ajv-formats' own `url` refuses localhost and backtracks on long input. */
function isWebAddress(text: string): boolean {
  return /^https?:\/\/[^\s/]\S*$/i.test(text) && URL.canParse(text)
}

/** The formats of ajv-formats, then those in TypeBox's registry. Each library loads when it is first needed. */
export function formatTest(name: string): Test | undefined {
  if (name === 'url') return isWebAddress
  const formats = libraries.ajvFormats().fullFormats as Record<string, Format>
  if (!Object.hasOwn(formats, name)) return registered.get(name)
  const format = formats[name] as Format
  if (format === true) return () => true
  if ('type' in format && format.type === 'number') return undefined
  const test = 'validate' in format ? format.validate : format
  return test instanceof RegExp ? (text) => test.test(text) : test
}

const registered = new Map<string, Test>()

/** The checks of the kinds of schema that the user has added to TypeBox. */
export const registeredKinds = new Map<string, (schema: unknown, value: unknown) => boolean>()

export function adoptFormats(formats: Iterable<[string, Test]>): void {
  for (const [name, test] of formats) registered.set(name, test)
}

/** TypeBox has registries for each of its two builds, and the user's code may have filled either. */
export function adoptTypeBoxRegistries(esModule: typeof import('@sinclair/typebox')): void {
  for (const build of [esModule, libraries.loadedTypeBox()].filter((each) => each !== undefined)) {
    adoptFormats(build.FormatRegistry.Entries())
    for (const [kind, check] of build.TypeRegistry.Entries()) registeredKinds.set(kind, check)
  }
}
