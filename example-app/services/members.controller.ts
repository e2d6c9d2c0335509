import { type Authorized, ValidationError } from 'fastify-services'
import { NotFound } from '../errors.ts'
import type { Id } from '../sessions.ts'
import type { Member, Team, TeamStore } from '../team-store.ts'

interface Invitation {
  /**
   * @trim
   * @format email
   * @maxLength 200
   */
  email: string
}

/**
 * Those who see a team's orders.
 * @parent teams
 * @roles admin clerk
 * @use once optional
 * @changes all OrderStore TeamStore
 */
export class MembersController {
  readonly #teams: TeamStore

  constructor(teams: TeamStore) {
    this.#teams = teams
  }

  /** Lists a team's members. */
  index(team: Authorized<Team>): Promise<Member[]> {
    return this.#teams.members(team.id)
  }

  /**
   * Adds an account to a team.
   * @can team.manage
   */
  async create(team: Authorized<Team>, { email }: Invitation): Promise<Member> {
    const member = await this.#teams.add(team.id, email)
    if (!member) throw new ValidationError([{ field: 'email', message: 'No account has this address.' }])
    return member
  }

  /**
   * Takes a guest out of a team.
   * @can team.manage
   */
  async destroy(team: Authorized<Team>, id: Id): Promise<void> {
    if (!(await this.#teams.removeGuest(team.id, id))) throw new NotFound(`Team ${team.id} has no guest ${id}.`)
  }
}
