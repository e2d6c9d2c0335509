import { EXTENSION, type Hook } from '../request-state.ts'
import type { RouterOptions } from './router-options.ts'

/** Takes a registered extension off the URL's last parameter, once, before any hook of the route reads it. */
export function extensionHook(url: string, extensions: string[], router: RouterOptions): Hook {
  const last = url.slice(url.lastIndexOf('/') + 1)
  const name = last.startsWith(':') ? last.slice(1) : undefined
  const pathEnd = router.useSemicolonDelimiter ? /[?#;]/ : /[?#]/
  const folded = (text: string): string => (router.caseSensitive === false ? text.toLowerCase() : text)
  return (request, _, done) => {
    // An escaped dot is part of the value.
    const segment = folded(request.url.split(pathEnd, 1)[0]?.split('/').findLast(Boolean) ?? '')
    // Without a parameter, the route is that of one extension.
    const extension = name ? extensions.find((each) => segment.endsWith(`.${folded(each)}`)) : extensions[0]
    if (extension !== undefined) {
      request[EXTENSION] = extension
      if (name) request.params[name] = String(request.params[name]).slice(0, -extension.length - 1)
    }
    done()
  }
}
