// Finds the forms and the links of a page, and changes it there alone.
import { Parser } from 'htmlparser2'

interface Form {
  /** Where its start tag ends. */
  contentStart: number
  /** As written, for the form and for each button that has its own. Only those that post. */
  actions: string[]
  fieldNames: string[]
}

interface Link {
  start: number
  end: number
  attributes: Record<string, string>
}

export interface Edit {
  start: number
  end: number
  text: string
}

interface Outline {
  base: string | undefined
  forms: Form[]
  links: Link[]
}

export function outlineOf(html: string): Outline {
  const outline: Outline = { base: undefined, forms: [], links: [] }
  let open: { form: Form; method: string; action: string } | undefined
  const isPost = (method: string): boolean => method.toLowerCase() === 'post'
  const parser: Parser = new Parser({
    onopentag(name, attributes) {
      const { href, method = '', action = '', formaction, formmethod } = attributes
      const end = parser.endIndex + 1
      if (name === 'base') outline.base ??= href
      else if (name === 'a' && href !== undefined) outline.links.push({ start: parser.startIndex, end, attributes })
      else if (name === 'form') {
        open = { form: { contentStart: end, actions: isPost(method) ? [action] : [], fieldNames: [] }, method, action }
        outline.forms.push(open.form)
      } else if (open) {
        if (attributes.name !== undefined) open.form.fieldNames.push(attributes.name)
        if ((formaction ?? formmethod) !== undefined && isPost(formmethod ?? open.method))
          open.form.actions.push(formaction ?? open.action)
      }
    },
    onclosetag(name) {
      if (name === 'form') open = undefined
    },
  })
  parser.end(html)
  return outline
}

const quoted = (text: string): string => `"${text.replace(/[&"<>]/g, (mark) => `&#${mark.charCodeAt(0)};`)}"`

export function startTag(name: string, attributes: Record<string, string>): string {
  return `<${[name, ...Object.entries(attributes).map(([key, text]) => `${key}=${quoted(text)}`)].join(' ')}>`
}

export function edited(html: string, edits: Edit[]): string {
  let result = ''
  let done = 0
  for (const { start, end, text } of edits.sort((a, b) => a.start - b.start)) {
    result += html.slice(done, start) + text
    done = end
  }
  return result + html.slice(done)
}
