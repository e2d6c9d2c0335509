import { type Download, file, type UploadedFile } from 'fastify-services'
import type { Database } from '../database.ts'
import { NotFound } from '../errors.ts'
import { claimOrder } from '../orders.ts'
import type { Id, User } from '../sessions.ts'

interface Attachment {
  id: Id
  name: string
  type: string
  /** In bytes. */
  size: number
}

const COLUMNS = 'id, name, type, length(content) as size'

/**
 * An order's files. They are kept in the database, where every replica finds them.
 * @parent orders
 * @roles admin clerk
 */
export class AttachmentsController {
  readonly #db: Database

  constructor({ db }: { db: Database }) {
    this.#db = db
  }

  /** Lists an order's files. */
  async index(orderId: Id): Promise<Attachment[] | undefined> {
    const [order] = await this.#db.query<object>('select from orders where id = $1', [orderId])
    return (
      order &&
      this.#db.query<Attachment>(`select ${COLUMNS} from attachments where order_id = $1 order by id`, [orderId])
    )
  }

  /**
   * Attaches files to an order.
   * @maxSize 5MB
   * @throws NotYours
   */
  async create(currentUser: User, orderId: Id, /** @minItems 1 */ files: UploadedFile[]): Promise<Attachment[]> {
    await claimOrder(this.#db, orderId, currentUser)
    const sql = `insert into attachments (order_id, name, type, content) values ($1, $2, $3, $4) returning ${COLUMNS}`
    const added: Attachment[] = []
    for (const upload of files) {
      added.push(
        ...(await this.#db.query<Attachment>(sql, [orderId, upload.filename, upload.mimetype, await upload.buffer()])),
      )
    }
    return added
  }

  /** Downloads a file. */
  async show(orderId: Id, id: Id): Promise<Download | undefined> {
    const sql = 'select name, type, content from attachments where order_id = $1 and id = $2'
    const [found] = await this.#db.query<{ name: string; type: string; content: Uint8Array }>(sql, [orderId, id])
    return found && file(found.content, { name: found.name, type: found.type })
  }

  /**
   * Removes a file.
   * @throws NotYours
   */
  async destroy(currentUser: User, orderId: Id, id: Id): Promise<void> {
    await claimOrder(this.#db, orderId, currentUser)
    const removed = await this.#db.query('delete from attachments where order_id = $1 and id = $2 returning id', [
      orderId,
      id,
    ])
    if (removed.length === 0) throw new NotFound(`Order ${orderId} has no attachment ${id}.`)
  }
}
