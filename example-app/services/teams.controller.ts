import type { CurrentUser } from '../sessions.ts'
import type { Team, TeamStore } from '../team-store.ts'

/**
 * Each account starts in a team of its own.
 * @roles admin clerk
 */
export class TeamsController {
  readonly #teams: TeamStore

  constructor(teams: TeamStore) {
    this.#teams = teams
  }

  /** Lists your teams. */
  index(currentUser: CurrentUser): Promise<Team[]> {
    return this.#teams.list(currentUser.teamIds)
  }
}
