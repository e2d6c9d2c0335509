// The admin page.

import type { Operation } from '../../api/operation.ts'
import { cspFor, Html, html } from '../../routes/pages/html.ts'
import type { Counted } from './counts.ts'

/** The admin page as JSON. */
export interface Report {
  /** When this process began to count. */
  since: string
  /** Whether a switch reaches other replicas. */
  shared: boolean
  services: ServiceReport[]
}

interface ServiceReport {
  name: string
  description?: string | undefined
  disabled: boolean
  operations: OperationReport[]
}

interface OperationReport extends Counted, Pick<Operation, 'id' | 'method' | 'verbs' | 'url'> {
  access: string
}

const STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1c2430; --quiet: #5a6575; --line: #dde1e7; --good: #17692f; --bad: #b3261e; --focus: #1558c0 }
@media (prefers-color-scheme: dark) {
  :root { --page: #14181f; --card: #1d232d; --text: #e6e9ee; --quiet: #a0aab8; --line: #343d4a; --good: #6fd38b; --bad: #ff9c94; --focus: #8ab4ff }
}
* { box-sizing: border-box }
body { max-width: 72rem; margin: 2rem auto; padding: 0 1.5rem; font: 15px/1.5 system-ui, sans-serif; color: var(--text); background: var(--page) }
h1 { margin: 0; font-size: 1.6rem }
h2 { margin: 0; font-size: 1.1rem; overflow-wrap: anywhere }
p { margin: .25rem 0 0; color: var(--quiet) }
section { margin: 1.25rem 0; padding: 1rem 1.25rem .5rem; background: var(--card); border: 1px solid var(--line); border-radius: 8px }
section > header { display: flex; flex-wrap: wrap; gap: .75rem; align-items: center }
a { color: var(--focus) }
header > form, details { margin-left: auto }
details[open] { flex-basis: 100% }
details form { display: flex; flex-wrap: wrap; gap: .75rem; align-items: center; margin: .5rem 0 }
summary { width: fit-content; margin-left: auto; list-style: none }
button, summary { padding: .3rem .9rem; font: inherit; color: inherit; background: none; border: 1px solid var(--quiet); border-radius: 6px; cursor: pointer }
:focus-visible { outline: 3px solid var(--focus); outline-offset: 2px }
.state { padding: 0 .6rem; font-size: .85rem; color: var(--good); border: 1px solid; border-radius: 1rem }
.off { border-color: var(--bad) }
.off .state, .bad { color: var(--bad); font-weight: 600 }
.scroll { margin-top: .5rem; overflow-x: auto }
table { width: 100%; min-width: 56rem; border-collapse: collapse; table-layout: fixed }
th, td { padding: .35rem .5rem; text-align: left; font-weight: 400; overflow-wrap: anywhere }
thead th { font-size: .85rem; color: var(--quiet) }
thead th:nth-child(1) { width: 16% }
thead th:nth-child(2) { width: 30% }
thead th:nth-child(3) { width: 16% }
tbody tr { border-top: 1px solid var(--line) }
tr > :first-child { padding-left: 0 }
tr > :nth-child(n + 4) { text-align: right; font-variant-numeric: tabular-nums }
code { font: .85rem ui-monospace, monospace }
@media (max-width: 70rem) {
  body { margin: 1rem auto; padding: 0 .75rem }
  table, tbody { display: block; min-width: 0 }
  thead { display: none }
  tbody tr { display: flex; flex-wrap: wrap; gap: 0 1rem; padding: .5rem 0 }
  tbody tr > * { padding: 0 }
  tbody tr > :nth-child(-n + 3) { flex-basis: 100% }
  tbody th { font-weight: 600 }
  td[data-label]::before { content: attr(data-label) ' '; color: var(--quiet) }
}
`

export const POLICY = cspFor(STYLE)

const COLUMNS = ['Method', 'Route', 'Access', 'Calls', 'Refused', 'Errors', 'Mean', '95%']

const count = (number: number): string => number.toLocaleString('en-US')

function time(milliseconds: number | undefined): string {
  if (milliseconds === undefined) return '–'
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(1)} s`
  return `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`
}

function row({ method, verbs, url, access, calls, refused, errors, latency }: OperationReport): Html {
  return html`<tr><th scope="row">${method}</th><td><code>${verbs.join(', ')} ${url}</code></td><td data-label="Access">${access}</td>
<td data-label="Calls">${count(calls)}</td><td data-label="Refused">${count(refused)}</td><td data-label="Errors" class="${errors > 0 ? 'bad' : ''}">${count(errors)}</td>
<td data-label="Mean">${time(latency?.mean)}</td><td data-label="95%">${time(latency?.p95)}</td></tr>`
}

/** Disabling takes two presses, since it may lock out the one who does it. */
function switchOf(name: string, disabled: boolean, url: string): Html {
  if (disabled)
    return html`<form method="post" action="${url}/enable"><button aria-label="Enable ${name}">Enable</button></form>`
  return html`<details><summary aria-label="Disable ${name}">Disable…</summary><form method="post" action="${url}/disable">
<span>Every call to ${name} will be refused until you enable it again. If people log in through it, no one can, not even you.</span>
<button class="bad">Yes, disable ${name}</button></form></details>`
}

function section({ name, description, disabled, operations }: ServiceReport, path: string): Html {
  const [summary] = description?.split(/\n\s*\n/) ?? []
  return html`<section id="${name}" class="${disabled ? 'off' : ''}" aria-label="${name}">
<header><h2>${name}</h2><span class="state">${disabled ? 'Disabled' : 'Enabled'}</span>
${switchOf(name, disabled, `${path}/${encodeURIComponent(name)}`)}</header>
${summary ? html`<p>${summary}</p>` : ''}
<div class="scroll"><table><thead><tr>${COLUMNS.map((column) => html`<th scope="col">${column}</th>`)}</tr></thead>
<tbody>${operations.map(row)}</tbody></table></div></section>`
}

export function pageOf({ since, shared, services }: Report, path: string): string {
  const off = services.filter(({ disabled }) => disabled).length
  return html`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="referrer" content="same-origin"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Services</title><link rel="icon" href="data:,"><style>${new Html(STYLE)}</style>
<main><a href="/">← Back to the application</a><h1>Services</h1>
<p>${count(off)} of ${count(services.length)} disabled. A disabled service answers 503 ${shared ? 'on every replica' : 'in this process'}.
The counts are this process's, since ${since.slice(0, 16).replace('T', ' ')} UTC.</p>
${services.map((service) => section(service, path))}</main></html>`.text
}
