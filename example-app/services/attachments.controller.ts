import { type Download, file, type UploadedFile } from 'fastify-services'
import type { Attachment, AttachmentStore } from '../attachment-store.ts'
import { NotFound } from '../errors.ts'
import type { OrderStore } from '../order-store.ts'
import type { Id, User } from '../sessions.ts'

/**
 * An order's files. They are kept in the database, where every replica finds them.
 * @parent orders
 * @roles admin clerk
 */
export class AttachmentsController {
  readonly #orders: OrderStore
  readonly #attachments: AttachmentStore

  constructor(orders: OrderStore, attachments: AttachmentStore) {
    this.#orders = orders
    this.#attachments = attachments
  }

  /** Lists an order's files. */
  async index(orderId: Id): Promise<Attachment[] | undefined> {
    return (await this.#orders.find(orderId)) && this.#attachments.list(orderId)
  }

  /**
   * Attaches files to an order.
   * @maxSize 5MB
   */
  async create(currentUser: User, orderId: Id, /** @minItems 1 */ files: UploadedFile[]): Promise<Attachment[]> {
    await this.#orders.claim(orderId, currentUser)
    const added: Attachment[] = []
    for (const upload of files) added.push(await this.#attachments.add(orderId, upload))
    return added
  }

  /** Downloads a file. */
  async show(orderId: Id, id: Id): Promise<Download | undefined> {
    const found = await this.#attachments.read(orderId, id)
    return found && file(found.content, { name: found.name, type: found.type })
  }

  /** Removes a file. */
  async destroy(currentUser: User, orderId: Id, id: Id): Promise<void> {
    await this.#orders.claim(orderId, currentUser)
    if (!(await this.#attachments.remove(orderId, id))) throw new NotFound(`Order ${orderId} has no attachment ${id}.`)
  }
}
