import type { Page, Paging } from 'fastify-services'

enum Shelf {
  Top = 'top',
  Low = 'low',
}
type State = 'in' | 'out'
type Loan = { kind: 'home'; until: Date } | { kind: 'desk'; desk: number }

interface Book {
  /** @readOnly */
  id: number
  /** @minLength 2 */
  title: string
  state: State | null
  loan?: Loan
  counts: Map<Shelf, number>
}

interface Search {
  /** Where it stands. */
  state?: State
  years?: { from: number; to?: number }
  ids?: number[]
  tags?: string[]
  loans?: Loan[]
}

export class LibraryService {
  create(book: Book): Book {
    return { ...book, id: 1 }
  }

  find(id: number): { id: number } | undefined {
    if (id === 2) throw Object.assign(new Error('It is lent.'), { statusCode: 409 })
    return id === 1 ? { id } : undefined
  }

  /** @header marks X-Marks */
  search(search: Search, marks: string[], shelf: Shelf = Shelf.Top) {
    return { search, marks, shelf }
  }

  count(byShelf: Record<string, number>, _either: { by: 'a'; n: number } | { by: 'b'; n: string }): number {
    return Object.keys(byShelf).length
  }

  listTitles({ limit }: Paging): Page<string> {
    return { total: limit, rows: [] }
  }
}
