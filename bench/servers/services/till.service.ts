import type { Flow } from 'fastify-services'

/**
 * No request comes here. It puts the features in the process, to show what they cost the routes that have none.
 * @flow open close
 */
export class TillService {
  open(flow: Flow<{ cents: number }>, cents: number): void {
    flow.state = { cents }
  }

  /** @use once */
  close(): void {}

  /** @tool */
  getCurrency(): string {
    return 'EUR'
  }
}
