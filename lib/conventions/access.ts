// A class's and a method's tags, as the access and the wrappers of an operation.
import type { Operation, Use } from '../api/operation.ts'
import { DeclarationError } from '../errors.ts'
import type { Doc } from '../manifest/manifest.ts'
import { hasTag, tagText, tagTexts, tagWords } from '../manifest/tags.ts'

type Access = Pick<Operation, 'public' | 'roles' | 'serviceRoles' | 'module' | 'action' | 'tags' | 'use' | 'skip'>

function numberOrText(text: string): string | number {
  return String(Number(text)) === text ? Number(text) : text
}

/** `a b ttl=30`: options belong to the name before them. */
function parseUse(text: string): Use[] {
  const listed: Use[] = []
  for (const [word, key, quoted, unquoted] of text.matchAll(/([\w$-]+)=(?:("[^"]*"|'[^']*')|(\S*))|[^\s,]+/g)) {
    const last = listed.at(-1)
    if (key === undefined) listed.push({ name: word, options: {} })
    else if (!last) throw new DeclarationError('@use needs a name before its options.')
    else if (quoted) last.options[key] = quoted.slice(1, -1)
    else last.options[key] = unquoted === 'true' || (unquoted === 'false' ? false : numberOrText(unquoted ?? ''))
  }
  return listed
}

export function accessOf(service: Doc, method: Doc, publicByDefault: boolean): Access {
  const stating = [method, service].find((doc) => hasTag(doc, 'public', 'roles', 'auth'))
  const open = stating ? hasTag(stating, 'public') : publicByDefault
  const own = tagWords(method, 'roles')
  const shared = open ? [] : tagWords(service, 'roles')
  const docs = [service, method]
  // A method can ask again for what its class skips.
  const wanted = tagTexts(method, 'use').flatMap(parseUse)
  const skipped = tagWords(service, 'skip').filter((name) => !wanted.some((use) => use.name === name))
  const access: Access = {
    public: open,
    roles: own.length > 0 ? own : shared,
    serviceRoles: own.length > 0 ? shared : [],
    tags: Object.fromEntries(docs.flatMap((doc) => doc.tags?.map(({ name, text }) => [name, text]) ?? [])),
    use: docs.flatMap((doc) => tagTexts(doc, 'use').flatMap(parseUse)),
    skip: [...skipped, ...tagWords(method, 'skip')],
  }
  for (const name of ['module', 'action'] as const) {
    const text = tagText(method, name) ?? tagText(service, name)
    if (text !== undefined) access[name] = numberOrText(text)
  }
  return access
}

export function isGuarded({ public: open, roles, serviceRoles }: Operation): boolean {
  return !open || roles.length > 0 || serviceRoles.length > 0
}

/** Who may call an operation, in a few words. */
export function accessText({ public: open, roles, serviceRoles }: Operation, hasAuth: boolean): string {
  if (open || !hasAuth) return 'public'
  const needed = [serviceRoles, roles].filter((list) => list.length > 0).map((list) => list.join('|'))
  return needed.length > 0 ? `roles ${needed.join(' and ')}` : 'user'
}
