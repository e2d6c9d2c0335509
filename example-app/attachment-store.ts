import type { UploadedFile } from 'fastify-services'
import type { Database } from './database.ts'
import type { Id } from './sessions.ts'

export interface Attachment {
  id: Id
  name: string
  type: string
  /** In bytes. */
  size: number
}

interface StoredFile {
  name: string
  type: string
  content: Uint8Array
}

const COLUMNS = 'id, name, type, length(content) as size'

/** The files are kept in the database, where every replica finds them. */
export class AttachmentStore {
  readonly #db: Database

  constructor(db: Database) {
    this.#db = db
  }

  list(orderId: Id): Promise<Attachment[]> {
    return this.#db.query<Attachment>(`select ${COLUMNS} from attachments where order_id = $1 order by id`, [orderId])
  }

  async add(orderId: Id, upload: UploadedFile): Promise<Attachment> {
    const sql = `insert into attachments (order_id, name, type, content) values ($1, $2, $3, $4) returning ${COLUMNS}`
    return (
      await this.#db.query<Attachment>(sql, [orderId, upload.filename, upload.mimetype, await upload.buffer()])
    )[0]
  }

  async read(orderId: Id, id: Id): Promise<StoredFile | undefined> {
    const sql = 'select name, type, content from attachments where order_id = $1 and id = $2'
    return (await this.#db.query<StoredFile>(sql, [orderId, id]))[0]
  }

  /** Says whether there was one. */
  async remove(orderId: Id, id: Id): Promise<boolean> {
    const sql = 'delete from attachments where order_id = $1 and id = $2 returning id'
    return (await this.#db.query(sql, [orderId, id])).length > 0
  }
}
