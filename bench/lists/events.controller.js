import { toSql } from 'fastify-services'

/** @typedef {{ id: number, score: number, createdAt: Date }} Event */

export class EventsController {
  /** @param {{ query(sql: string, values?: unknown[]): Promise<{ rows: Event[] }> }} db */
  constructor(db) {
    this.db = db
  }

  /**
   * @param {import('fastify-services').ListQuery<Event>} query
   * @returns {Promise<import('fastify-services').Slice<Event>>}
   */
  async index(query) {
    const { where, orderBy, limit, values } = toSql(query)
    const { rows } = await this.db.query(
      `select * from events where ${where} order by ${orderBy} limit ${limit}`,
      values,
    )
    return query.slice(rows)
  }

  /**
   * @route GET
   * @param {import('fastify-services').Paging} paging
   * @returns {Promise<import('fastify-services').Page<Event>>}
   */
  async byOffset({ sort: [{ field, direction }], offset, limit }) {
    const sql = `select * from events order by "${field}" ${direction}, id ${direction} offset $1 limit $2`
    return { total: 0, rows: (await this.db.query(sql, [offset, limit])).rows }
  }

  /**
   * The rows from an offset on, whose `next` leads to the last page.
   * @route GET
   * @param {import('fastify-services').ListQuery<Event>} query
   * @param {number} offset
   * @returns {Promise<import('fastify-services').Slice<Event>>}
   */
  async skipTo(query, offset) {
    const { orderBy, limit } = toSql(query)
    return query.slice(
      (await this.db.query(`select * from events order by ${orderBy} offset $1 limit ${limit}`, [offset])).rows,
    )
  }
}
