const beside = (name) => new URL(name, import.meta.url).href

/** Gives each test file its own `tap`, and the built plugin a compiler that stays up between fixtures. */
export function resolve(specifier, context, next) {
  const { parentURL = '' } = context
  if (specifier === 'tap' && /\.(?:test|system)\.ts$/.test(parentURL))
    return next(beside(`file-test.js?for=${encodeURIComponent(parentURL)}`), context)
  if (specifier === 'typescript/sync' && parentURL.includes('/dist/lib/'))
    return next(beside('shared-compiler.js'), context)
  return next(specifier, context)
}
