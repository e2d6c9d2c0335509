// Takes the parts of a multipart body from @fastify/multipart.
import type { EventEmitter } from 'node:events'
import { finished, type Readable, Transform } from 'node:stream'
import type { FastifyRequest } from 'fastify'
import libraries from '#libraries'
import { codeOf, MalformedInput, messageOf } from '../../errors.ts'
import { propertyOf } from '../../schema/model/values.ts'
import { lazy } from '../lazy.ts'

export interface Part {
  name: string
  /** Empty for a file input that was left empty, and absent for a text field. */
  filename: string | undefined
  mimetype: string
  /** The whole header, with its charset. */
  contentType: string | undefined
  stream: Readable
}

interface PartHandlers {
  /** May throw, to refuse the body. */
  onBytes(total: number): void
  onPart(part: Part): Promise<void>
}

/** A request, as @fastify/multipart decorates it. */
interface Decorated {
  parts(options: object): AsyncIterable<{ file: Readable; filename: string | undefined; mimetype: string }>
}

const NO_LIMIT = Number.POSITIVE_INFINITY

/** Each of the host's settings that bears on parsing is replaced. The route keeps its own limits. */
const OPTIONS = {
  // Text is taken as bytes too, since the parser would put U+FFFD for what it can't decode.
  isPartAFile: () => true,
  preservePath: false,
  defCharset: 'utf8',
  limits: {
    fields: NO_LIMIT,
    files: NO_LIMIT,
    parts: NO_LIMIT,
    fileSize: NO_LIMIT,
    headerPairs: 2000,
    headerSize: 80 * 1024,
  },
}

/** Registering the plugin adds two hooks to every request. So where the host has not, it gets an instance of its own. */
const ownDecorations = lazy(async (): Promise<Decorated> => {
  const app = libraries.fastify().fastify()
  let decorated: unknown
  await app.register(libraries.multipart())
  app.get('/', (request) => {
    decorated = request
    return ''
  })
  await app.inject('/')
  await app.close()
  return decorated as Decorated
})

/** Browsers escape these three in a part's name and file name. */
const unescapeName = (name: string): string => name.replace(/%(?:22|0A|0D)/g, decodeURIComponent)

/** The body as the plugin is to see it: after any hook that decompresses it, and counted. */
class Body extends Transform {
  readonly headers: FastifyRequest['headers']
  /** What the plugin does not pass on. It drops a part's charset, and refuses a name such as `valueOf`. */
  readonly details = new WeakMap<Readable, Pick<Part, 'name' | 'contentType'>>()
  readonly #onBytes: PartHandlers['onBytes']
  #total = 0

  constructor({ headers }: FastifyRequest, onBytes: PartHandlers['onBytes']) {
    super({ highWaterMark: 256 * 1024 })
    this.headers = { 'content-type': headers['content-type'] }
    this.#onBytes = onBytes
  }

  override _transform(chunk: Buffer, _: string, done: (error?: Error | null, chunk?: Buffer) => void): void {
    this.#total += chunk.length
    try {
      this.#onBytes(this.#total)
    } catch (error) {
      done(error as Error)
      return
    }
    done(null, chunk)
  }

  override pipe<Parser extends NodeJS.WritableStream>(parser: Parser): Parser {
    let contentType: string | undefined
    const inner = propertyOf(propertyOf(parser, '_parser'), 'parser') as EventEmitter | undefined
    inner?.prependListener('part', (part: EventEmitter) =>
      part.once('header', (header) => {
        contentType = header['content-type']?.[0]
      }),
    )
    const emit = parser.emit.bind(parser)
    parser.emit = (event: string, ...args: unknown[]): boolean => {
      if (event !== 'file') return emit(event, ...args)
      const [name = '', stream, ...others] = args
      this.details.set(stream as Readable, { name: unescapeName(String(name)), contentType })
      return emit(event, 'part', stream, ...others)
    }
    return super.pipe(parser)
  }
}

/** A fault of the disk is the server's, and a refusal has its own status. All else is wrong with the body. */
function blame(error: unknown): unknown {
  if (String(codeOf(error)).startsWith('FST_SVC_') || propertyOf(error, 'syscall') !== undefined) return error
  if (!/^Multipart: Boundary|^The boundary/i.test(messageOf(error)))
    return new MalformedInput(`The multipart body is malformed: ${messageOf(error)}.`)
  return new MalformedInput(
    'The Content-Type multipart/form-data needs a valid boundary. Let the client set that header.',
  )
}

/** Hands over each part of a multipart body as a stream. After a failure, the rest of the body is read and dropped. */
export async function readMultipart(
  payload: Readable,
  request: FastifyRequest,
  { onBytes, onPart }: PartHandlers,
): Promise<void> {
  const body = new Body(request, onBytes).on('error', () => {})
  finished(payload, (error) => error && body.destroy(new MalformedInput('The upload was cut off.')))
  const isHosts = 'parts' in request && request.server.hasPlugin('@fastify/multipart')
  // The real request is not marked as multipart, so a host's `attachFieldsToBody` leaves it alone.
  const view: Decorated = Object.create(isHosts ? request : await ownDecorations(), {
    raw: { value: body },
    isMultipart: { value: () => true },
  })
  try {
    if (body.errored) throw body.errored
    payload.pipe(body)
    for await (const { file: stream, filename, mimetype } of view.parts(OPTIONS)) {
      const { name = '', contentType } = body.details.get(stream) ?? {}
      await onPart({ name, filename: filename && unescapeName(filename), mimetype, contentType, stream })
    }
    if (body.errored) throw body.errored
  } catch (error) {
    throw blame(body.errored ?? error)
  } finally {
    payload.unpipe(body).resume()
    body.destroy()
  }
}
