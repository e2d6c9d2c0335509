// A reader of event streams that shares no code with the generated client.
import { get } from 'node:http'
import { until } from '../serve.ts'

/** Resolves when the headers have come. `values` and `refusals` fill as events do. */
export function follow(t, url, headers = {}) {
  return new Promise((resolve, reject) => {
    const options = { headers: { accept: 'text/event-stream', ...headers }, agent: false }
    const request = get(url, options, (response) => {
      const reader = {
        status: response.statusCode,
        headers: response.headers,
        response,
        text: '',
        values: [],
        refusals: [],
        isOver: false,
        leave: () => request.destroy(),
        /** Waits until the latest value is this one. */
        reaches: (value) =>
          until(
            () => JSON.stringify(reader.values.at(-1)) === JSON.stringify(value),
            `${url} sends ${JSON.stringify(value)}`,
          ),
        ends: () => until(() => reader.isOver, `${url} ends`),
      }
      let rest = ''
      response.setEncoding('utf8').on('data', (chunk) => {
        if (reader.text.length < 10_000) reader.text += chunk
        const events = (rest + chunk).split('\n\n')
        rest = events.pop()
        for (const event of events) {
          const data = event.match(/(?<=^data: ).*/gm)?.join('\n')
          if (data) (event.startsWith('event: refused') ? reader.refusals : reader.values).push(JSON.parse(data))
        }
      })
      response.on('error', () => {}).on('close', () => Object.assign(reader, { isOver: true }))
      resolve(reader)
    }).on('error', reject)
    t.teardown(() => request.destroy())
  })
}

/** `desk` is given by the test. Its `note` is told of each read, and may wait or throw. */
export const DESK = `
  import { ServiceError, type Hidden } from 'fastify-services'
  export interface Desk { items: string[]; note(what: string): unknown }
  export interface User { id: string; team?: string }
  export class Refused extends ServiceError { readonly statusCode = 409 }
  export class ItemStore {
    constructor(public desk: Desk) {}
    async all(what: string) { await this.desk.note(what); return this.desk.items.slice() }
  }
  export class ItemService {
    constructor(private store: ItemStore) {}
    /** @live */
    list(): Promise<string[]> { return this.store.all('list') }
    /** @live */
    async find(id: number): Promise<{ name: string; at: Date; secret: Hidden<string> } | undefined> {
      const name = (await this.store.all('find'))[id]
      return name === undefined ? undefined : { name, at: new Date(0), secret: 'hush' }
    }
    /** @use memo */
    count(): Promise<number> { return this.store.all('count').then(({ length }) => length) }
    add(name: string): void { this.store.desk.items.push(name) }
    clear(): void { this.store.desk.items.length = 0 }
    touch(): void {}
    refuse(): void { throw new Refused('No.') }
    fail(name: string): void { this.add(name); throw new Error('It broke.') }
  }
  export class ImportService {
    constructor(private store: ItemStore) {}
    add(name: string): void { this.store.desk.items.push(name) }
  }
  export class OtherStore { constructor(public desk: Desk) {} }
  export class OtherService {
    constructor(private store: OtherStore) {}
    touch(): void {}
    /** @changes ItemStore */
    stated(): void {}
    /** @changes all */
    everything(): void {}
    /** @live */
    async getOwn(): Promise<number> { await this.store.desk.note('own'); return 1 }
    /** @live
     * @watches ImportService */
    async getImports(): Promise<number> { await this.store.desk.note('imports'); return 1 }
  }`

export function newDesk() {
  const desk = { items: [], notes: [], onNote: () => {}, note: (what) => desk.notes.push(what) && desk.onNote(what) }
  return desk
}
