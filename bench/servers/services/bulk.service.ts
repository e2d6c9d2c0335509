import type { UploadedFile } from 'fastify-services'

type Filter = { op?: string; of: Filter[] } | { not?: boolean; of: Filter[] } | { eq: string }
type Json = string | number | boolean | null | Json[] | { [key: string]: Json }

const progress = { made: 0, stopped: false }

export class BulkService {
  upload(file: UploadedFile): number {
    return file.size
  }

  bind(form: { items?: { n: number }[]; any?: unknown }): number {
    return form.items?.length ?? 0
  }

  filter(where: Filter): number {
    return Object.keys(where).length
  }

  keep(meta: Json): boolean {
    return meta !== null
  }

  importRows(rows: { name: string; price: number; day: Date }[]): number {
    return rows.length
  }

  async *list(count: number): AsyncIterable<{ id: number; text: string; at: Date }> {
    Object.assign(progress, { made: 0, stopped: false })
    try {
      while (progress.made < count) yield { id: progress.made++, text: 'x'.repeat(100), at: new Date() }
    } finally {
      progress.stopped = true
    }
  }

  getProgress(): typeof progress {
    return progress
  }
}
