// The end of a response and of a connection, which HTTP/1 and HTTP/2 each signal in their own way.
import type { Http2Session, ServerHttp2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import { finished } from 'node:stream'
import type { FastifyInstance, FastifyReply } from 'fastify'

const http2StreamOf = ({ raw }: FastifyReply): ServerHttp2Stream | undefined =>
  (raw as { stream?: ServerHttp2Stream }).stream

/** Whether nothing more can be sent. */
export function isClosed(reply: FastifyReply): boolean {
  const stream = http2StreamOf(reply)
  return stream
    ? stream.destroyed || stream.closed
    : reply.raw.destroyed || reply.request.raw.socket?.destroyed === true
}

type OnClosed = (isWhole: boolean) => void

/** Who waits for each reply, or how it has ended. They share their listeners, since Node warns of more than ten. */
const closings = new WeakMap<FastifyReply, OnClosed[] | boolean>()

/** Calls back once, when the response is over or the client has left, even if that was long ago. */
export function whenClosed(reply: FastifyReply, callback: OnClosed): void {
  const known = closings.get(reply)
  if (typeof known === 'boolean') process.nextTick(callback, known)
  else if (known) known.push(callback)
  else watchEnd(reply, [callback])
}

function watchEnd(reply: FastifyReply, waiting: OnClosed[]): void {
  closings.set(reply, waiting)
  const callback = (isWhole: boolean): void => {
    closings.set(reply, isWhole)
    for (const each of waiting.splice(0)) each(isWhole)
  }
  const { raw } = reply
  const stream = http2StreamOf(reply)
  if (stream) {
    const closed = (): void => callback(raw.writableEnded && !stream.aborted && !stream.rstCode)
    if (stream.destroyed) process.nextTick(closed)
    // Node never closes a stream that is reset with no error while it has something left to write.
    else stream.once('close', closed).once('aborted', () => setImmediate(() => stream.destroy()))
    return
  }
  // A pipelined response that waits for its turn is not told that the connection is gone.
  const socket = raw.socket || raw.writableEnded ? undefined : reply.request.raw.socket
  const end = (isWhole = false): void => {
    socket?.off('close', cut)
    if (waiting.length > 0) callback(isWhole)
  }
  const cut = (): void => end()
  finished(raw, (error) => end(!error))
  if (socket?.destroyed) process.nextTick(cut)
  else socket?.setMaxListeners(0).once('close', cut)
}

/** Fastify destroys a response whose stream fails. Over HTTP/2 and HTTP/1.0 that alone looks like a proper end. */
export function breakVisibly(reply: FastifyReply): void {
  const { raw } = reply
  const destroy = raw.destroy.bind(raw)
  if (http2StreamOf(reply)) raw.destroy = (error = new Error('The response was broken off.')) => destroy(error)
  else if (reply.request.raw.httpVersion === '1.0') {
    raw.destroy = (error) => {
      try {
        raw.socket?.resetAndDestroy()
      } catch {
        // Only a TCP socket can be reset.
      }
      return destroy(error)
    }
  }
}

/** Gives what to call when closing begins, so that no connection with nothing left to do holds it up. */
export function idleCloser({ server, initialConfig }: FastifyInstance): () => void {
  const sessions = new Set<Http2Session>()
  server.on('session', (session: Http2Session) => {
    sessions.add(session.once('close', () => sessions.delete(session)))
  })
  const sockets = new Set<Socket>()
  server.on('setSecureContext' in server ? 'secureConnection' : 'connection', (socket: Socket) => {
    if (!initialConfig.http2) sockets.add(socket.once('close', () => sockets.delete(socket)))
  })
  return () => {
    if (!server.listening || initialConfig.forceCloseConnections === false) return
    // Node closes idle connections once, and before version 24 no HTTP/2 session. A closed one finishes its streams.
    const timer = setInterval(() => {
      server.closeIdleConnections?.()
      for (const session of sessions) session.close()
      // Browsers connect ahead of need, and Node takes such a connection for a busy one.
      for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy()
    }, 50).unref()
    server.once('close', () => clearInterval(timer))
  }
}
