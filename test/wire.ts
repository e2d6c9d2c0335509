// A client for real sockets that speaks HTTP/1.1 or HTTP/2, and can tell a whole response from a broken one.
import { readdirSync, readlinkSync } from 'node:fs'
import { request } from 'node:http'
import { connect, constants } from 'node:http2'
import { PassThrough, Readable } from 'node:stream'

export const PROTOCOLS = ['HTTP/1.1', 'HTTP/2']
export const serverOptions = (protocol) => (protocol === 'HTTP/2' ? { http2: true } : {})

/** Starts a request. `response` gives a stream with `status` and `headers`, which fails if the body is cut short. */
export function begin(protocol, url, { method = 'GET', headers = {} } = {}) {
  const body = new PassThrough().on('error', () => {})
  const { promise: response, resolve, reject } = deferred()
  response.catch(() => {})
  const fail = (error) => {
    reject(error)
    body.destroy(error)
  }
  let outgoing
  let leave
  if (protocol === 'HTTP/2') {
    const { origin, pathname, search } = new URL(url)
    const session = connect(origin, { maxSessionMemory: 200 }).on('error', fail)
    outgoing = session.request({ ':method': method, ':path': pathname + search, ...headers }, { endStream: false })
    outgoing.on('response', ({ ':status': status, ...given }) =>
      resolve(Object.assign(body, { status, headers: given })),
    )
    outgoing.on('error', fail).pipe(body, { end: false })
    outgoing.on('close', () => {
      session.close()
      if (outgoing.rstCode || !body.status) fail(new Error('The stream was reset.'))
      else body.end()
    })
    // A server that answers early may not want the rest.
    outgoing.on('end', () => outgoing.writableFinished || outgoing.close())
    leave = () => {
      if (!outgoing.destroyed) outgoing.close(constants.NGHTTP2_CANCEL)
      outgoing.destroy()
    }
  } else {
    outgoing = request(url, { method, headers, agent: false }, (incoming) => {
      incoming.on('error', fail).pipe(body)
      resolve(Object.assign(body, { status: incoming.statusCode, headers: incoming.headers }))
    })
    outgoing.on('error', (error) => body.status || fail(error))
    leave = () => outgoing.destroy()
  }
  body.on('close', leave)
  return { outgoing, response, leave }
}

export function deferred() {
  const made = {}
  made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }))
  return made
}

export function open(protocol, url, options) {
  const { outgoing, response } = begin(protocol, url, options)
  outgoing.end()
  return response
}

/** `fetch` over one protocol. */
export const fetchOver =
  (protocol) =>
  async (url, init = {}) => {
    const prepared = new Request(url, init)
    const bytes = init.body === undefined ? undefined : Buffer.from(await prepared.arrayBuffer())
    const headers = { ...Object.fromEntries(prepared.headers), ...(bytes && { 'content-length': bytes.length }) }
    const { outgoing, response } = begin(protocol, url, { method: prepared.method, headers })
    outgoing.end(bytes)
    const body = await response
    const isEmpty = [204, 304].includes(body.status)
    if (isEmpty) body.resume()
    return new Response(isEmpty ? null : Readable.toWeb(body), {
      status: body.status,
      headers: Object.entries(body.headers),
    })
  }

/** The files in a folder that this process has open. */
export function openFiles(folder) {
  const target = (descriptor) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`)
    } catch {
      return ''
    }
  }
  const descriptors = process.platform === 'linux' ? readdirSync('/proc/self/fd') : []
  return descriptors.map(target).filter((path) => path.startsWith(folder))
}
