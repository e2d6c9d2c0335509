import type { UploadedFile } from 'fastify-services'

const progress = { made: 0, stopped: false }

export class BulkService {
  upload(file: UploadedFile): number {
    return file.size
  }

  bind(form: { items?: { n: number }[]; any?: unknown }): number {
    return form.items?.length ?? 0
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
