// A connection that has subscribed can do nothing else, so this is a second one, with the settings of the user's.

interface Emitter {
  on(event: string, listener: () => void): unknown
  connect(): Promise<unknown>
}

interface IoRedis extends Emitter {
  status: string
  duplicate(): IoRedis
  subscribe(channel: string): Promise<unknown>
  disconnect(): void
}

interface NodeRedis extends Emitter {
  options?: { legacyMode?: boolean }
  duplicate(overrides?: object): NodeRedis
  subscribe(channel: string, listener: () => void): Promise<unknown>
  /** Before version 5, it is `disconnect`. */
  destroy?(): unknown
  disconnect(): Promise<unknown>
}

/** The user's own client reports an outage, and polling covers it. */
const ignore = (): void => {}

function subscribeIoRedis(client: IoRedis, channel: string, listener: () => void): () => void {
  const copy = client.duplicate()
  copy.on('error', ignore)
  copy.on('message', listener)
  // What was said before each subscription has been missed.
  copy.on('ready', () => copy.subscribe(channel).then(listener, ignore))
  if (copy.status === 'wait') copy.connect().catch(ignore)
  return () => copy.disconnect()
}

function subscribeNodeRedis(client: NodeRedis, channel: string, listener: () => void): () => Promise<void> {
  const copy = client.options?.legacyMode ? client.duplicate({ legacyMode: false }) : client.duplicate()
  let isClosed = false
  const close = async (): Promise<void> => {
    isClosed = true
    try {
      await (copy.destroy ? copy.destroy() : copy.disconnect())
    } catch {
      // It was closed already.
    }
  }
  copy.on('error', ignore)
  // It subscribes again by itself. A socket that was still being opened outlives the closing.
  copy.on('ready', listener)
  copy.on('connect', () => isClosed && Object(copy).unref?.())
  copy
    .connect()
    .then(() => (isClosed ? close() : copy.subscribe(channel, listener).then(listener)))
    .catch(ignore)
  return close
}

/** Gives what ends the subscription. It does not wait for Redis, which may be down. */
export function subscribe(client: object, channel: string, listener: () => void): (() => unknown) | undefined {
  if (!('duplicate' in client)) return undefined
  if ('status' in client) return subscribeIoRedis(client as IoRedis, channel, listener)
  return subscribeNodeRedis(client as NodeRedis, channel, listener)
}
