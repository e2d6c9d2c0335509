// The page that a browser gets for a server's fault, with the source around the line that threw.

import { extname, isAbsolute, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { posixRelative, readText } from '../../manifest/sources.ts'
import type { Explanation } from '../../plan/seam/addition.ts'
import { cspFor, Html, html } from '../../routes/pages/html.ts'

export interface Fault {
  name: string
  message: string
  stack: string
}

const STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1c2430; --quiet: #5a6575; --line: #dde1e7; --bad: #b3261e; --mark: #fde7e5 }
@media (prefers-color-scheme: dark) {
  :root { --page: #14181f; --card: #1d232d; --text: #e6e9ee; --quiet: #a0aab8; --line: #333c4a; --bad: #ff9d94; --mark: #4a2523 }
}
body { margin: 0; background: var(--page); color: var(--text); font: 16px/1.5 system-ui, sans-serif }
main { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem }
section { margin: 1rem 0; padding: 1rem; background: var(--card); border: 1px solid var(--line); border-radius: 8px }
h1, h2 { margin: 0 0 1rem; font-size: 1.25rem; white-space: pre-wrap; overflow-wrap: anywhere }
small { display: block; color: var(--bad) }
p, summary { margin: 0; color: var(--quiet); overflow-wrap: anywhere }
pre { margin: .5rem 0; padding: .5rem 0; overflow-x: auto; font: 13px/1.6 ui-monospace, monospace }
mark { display: inline-block; min-width: 100%; background: var(--mark); color: inherit }
`

const LINES_AROUND = 5
const FRAME = /^ +at (?:.*?\()?(?:async )?(.+?):(\d+):\d+\)?$/gm

function pathOf(place: string): string | undefined {
  if (!place.startsWith('file:///')) return isAbsolute(place) ? place : undefined
  try {
    return fileURLToPath(place)
  } catch {
    return undefined
  }
}

/** A message may hold what a client sent, made to look like frames. So only what follows it counts. */
function framesOf({ message, stack }: Fault): string {
  const start = stack.indexOf(message)
  return start === -1 ? '' : stack.slice(start + message.length)
}

/** The innermost line of the user's own code. */
function excerptOf(fault: Fault): Html {
  for (const [, place = '', number] of framesOf(fault).matchAll(FRAME)) {
    const file = pathOf(place)
    if (!file || file.includes(`${sep}node_modules${sep}`) || !/^\.[cm]?[jt]sx?$/.test(extname(file))) continue
    const lines = readText(file).split(/\r?\n/)
    const at = Number(number) - 1
    if (!lines[at]) continue
    const first = Math.max(0, at - LINES_AROUND)
    const shown = lines.slice(first, at + LINES_AROUND + 1).map((text, offset) => {
      const line = `${String(first + offset + 1).padStart(4)}  ${text.slice(0, 300)}`
      return first + offset === at ? html`<mark>${line}</mark>\n` : html`${line}\n`
    })
    return html`<p>${posixRelative(process.cwd(), file)}:${String(number)}</p><pre tabindex="0">${shown}</pre>`
  }
  return html``
}

function sectionOf(fault: Fault, heading: Html): Html {
  const stack = html`<details><summary>Stack</summary><pre tabindex="0">${fault.stack}</pre></details>`
  return html`<section>${heading}${excerptOf(fault)}${fault.stack ? stack : ''}</section>`
}

export function pageOf(subject: string, fault: Fault, causes: Fault[]): ReturnType<Explanation['page']> {
  const page = html`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${fault.name}</title><link rel="icon" href="data:,"><style>${new Html(STYLE)}</style>
<main><p>${subject}</p>
${sectionOf(fault, html`<h1><small>${fault.name}</small>${fault.message}</h1>`)}
${causes.map((cause) => sectionOf(cause, html`<h2><small>Caused by ${cause.name}</small>${cause.message}</h2>`))}
<p>You see this because the option <code>debug</code> is on.</p></main></html>`
  return {
    html: page.text,
    headers: { 'content-security-policy': cspFor(STYLE), 'cache-control': 'no-store' },
  }
}
