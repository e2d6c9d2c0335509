/** One server-sent event. */
interface _Event {
  name: string
  data: string
  id: string | undefined
}

/** The server writes something every 15 seconds. */
const SILENCE = 45_000
const LONGEST_PAUSE = 30_000

/** A connection that has ended too early, or has fallen silent. Another try may succeed. */
export class _Lost extends Error {}

/** One request for a stream. Its signal fires with the caller's, after a silence, and when it is ended. */
export class _Attempt {
  private readonly controller = new AbortController()
  private readonly caller: AbortSignal | undefined
  private readonly follow = (): void => this.controller.abort(this.caller?.reason)

  constructor(caller: AbortSignal | undefined) {
    this.caller = caller
    if (caller?.aborted) this.follow()
    caller?.addEventListener('abort', this.follow)
  }

  get signal(): AbortSignal {
    return this.controller.signal
  }

  /** Only the time in which we wait counts, and not that which the caller spends on an item. */
  async unlessSilent<T>(pending: Promise<T>): Promise<T> {
    const timer = setTimeout(() => this.controller.abort(new _Lost('The server has fallen silent.')), SILENCE)
    try {
      return await pending
    } finally {
      clearTimeout(timer)
    }
  }

  end(): void {
    this.caller?.removeEventListener('abort', this.follow)
    this.controller.abort()
  }
}

/** The events of each chunk. A line of NDJSON, which a server or a caller's own `Accept` may choose, is one too. */
export async function* _eventsOf(response: Response | undefined, attempt: _Attempt): AsyncIterable<_Event[]> {
  const isEvents = response?.headers.get('content-type')?.startsWith('text/event-stream')
  const reader = response?.body?.getReader()
  const decoder = new TextDecoder()
  let fields: { event?: string; data?: string; id?: string } = {}
  let rest = ''
  try {
    while (reader) {
      const { done, value } = await (isEvents ? attempt.unlessSilent(reader.read()) : reader.read())
      if (done) break
      const lines = decoder.decode(value, { stream: true }).split('\n')
      lines[0] = rest + lines[0]
      rest = lines.pop() ?? ''
      const events: _Event[] = []
      for (const line of lines) {
        const [, name, text = ''] = /^(event|data|id): ?([^\r]*)/.exec(line) ?? []
        if (!isEvents) events.push({ name: '', data: line, id: undefined })
        else if (name === 'data') fields.data = fields.data === undefined ? text : `${fields.data}\n${text}`
        else if (name === 'event' || name === 'id') fields[name] = text
        else if (line === '' || line === '\r') {
          if (fields.data !== undefined) events.push({ name: fields.event ?? '', data: fields.data, id: fields.id })
          fields = {}
        }
      }
      yield events
    }
    if (rest || fields.data !== undefined) throw new _Lost('The stream ended in the middle of an item.')
  } finally {
    await reader?.cancel().catch(() => {})
  }
}

/** Waits longer after each failure, and for a random part of that, so that clients do not all come back at once. */
export function _backOff(failures: number, least: number, signal: AbortSignal | undefined): Promise<void> {
  const time = least + Math.min(LONGEST_PAUSE, 1000 * 2 ** failures) * (0.1 + 0.9 * Math.random())
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', end)
      resolve()
    }
    const timer = setTimeout(end, signal?.aborted ? 0 : time)
    signal?.addEventListener('abort', end)
  })
}

/** As a browser sends an event's id: in UTF-8, a byte for each character of the header. */
export const _asHeader = (id: string): string =>
  Array.from(new TextEncoder().encode(id), (byte) => String.fromCharCode(byte)).join('')
