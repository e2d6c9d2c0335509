/** Gives each test file its own `tap`, and the built plugin a compiler that stays up between fixtures. */
export function resolve(specifier, context, next) {
  const { parentURL = '' } = context
  if (specifier === 'tap' && /\.test\.ts$/.test(parentURL)) {
    const source = `export default globalThis.fileTest // ${parentURL}`
    return { url: `data:text/javascript,${encodeURIComponent(source)}`, shortCircuit: true }
  }
  if (specifier === 'typescript/sync' && parentURL.includes('/dist/lib/'))
    return next(new URL('shared-compiler.js', import.meta.url).href, context)
  return next(specifier, context)
}
