// For the few pages that the plugin writes itself. They have no script, and load nothing.
import { createHash } from 'node:crypto'

/** Text that is HTML already. All else that goes into a template is escaped. */
export class Html {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

type Part = Html | string | Html[]

export const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`)

function textOf(part: Part): string {
  if (Array.isArray(part)) return part.map(textOf).join('')
  return part instanceof Html ? part.text : escapeHtml(part)
}

export function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(String.raw({ raw: strings }, ...parts.map(textOf)))
}

/** The CSP of a page with this style sheet. No other site may frame it. */
export function cspFor(style: string): string {
  const hash = createHash('sha256').update(style).digest('base64')
  return `default-src 'none'; style-src 'sha256-${hash}'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'`
}
