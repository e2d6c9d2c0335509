import type { CurrentUser, Id } from '../sessions.ts'
import type { Team, TeamStore } from '../team-store.ts'

export class TeamPolicy {
  readonly #teams: TeamStore

  constructor(teams: TeamStore) {
    this.#teams = teams
  }

  async load(id: Id): Promise<Team | undefined> {
    return (await this.#teams.list([id]))[0]
  }

  show(currentUser: CurrentUser, team: Team): boolean {
    return currentUser.teamIds.includes(team.id)
  }

  /** A guest can't bring in more guests. */
  manage(currentUser: CurrentUser, team: Team): boolean {
    return currentUser.teamId === team.id
  }
}
