import { type Authorized, type Download, file, type UploadedFile } from 'fastify-services'
import type { Attachment, AttachmentStore } from '../attachment-store.ts'
import { NotFound } from '../errors.ts'
import type { Order } from '../orders.ts'
import type { Id } from '../sessions.ts'

/**
 * @minItems 1
 * @message minItems: Choose a file first.
 */
type Files = SmallFile[]

/**
 * @maxSize 5MB
 * @message maxSize: A file is too large. Each can be at most 5 MB.
 */
type SmallFile = UploadedFile

/**
 * An order's files. They are kept in the database, where every replica finds them.
 * @parent orders
 * @roles admin clerk
 * @use once optional
 */
export class AttachmentsController {
  readonly #attachments: AttachmentStore

  constructor(attachments: AttachmentStore) {
    this.#attachments = attachments
  }

  /** Lists an order's files. */
  index(order: Authorized<Order>): Promise<Attachment[]> {
    return this.#attachments.list(order.id)
  }

  /**
   * Attaches files to an order.
   * @can order.update
   */
  async create(order: Authorized<Order>, files: Files): Promise<Attachment[]> {
    const added: Attachment[] = []
    for (const upload of files) added.push(await this.#attachments.add(order.id, upload))
    return added
  }

  /** Downloads a file. */
  async show(order: Authorized<Order>, id: Id): Promise<Download | undefined> {
    const found = await this.#attachments.read(order.id, id)
    return found && file(found.content, { name: found.name, type: found.type })
  }

  /**
   * Removes a file.
   * @can order.update
   */
  async destroy(order: Authorized<Order>, id: Id): Promise<void> {
    if (!(await this.#attachments.remove(order.id, id)))
      throw new NotFound(`Order ${order.id} has no attachment ${id}.`)
  }
}
