import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import formbody from '@fastify/formbody'
import multipart from '@fastify/multipart'
import t from 'tap'
import { faults, host, listen, logged, post, project, send, sendForm, serve, until } from '../serve.ts'
import { begin, fetchOver, openFiles, PROTOCOLS, serverOptions } from '../wire.ts'

const temporary = mkdtempSync(join(tmpdir(), 'uploads-'))
t.teardown(() => rmSync(temporary, { recursive: true }))

const SOURCE = `import { file, type UploadedFile } from 'fastify-services'
  const show = async (file: UploadedFile) => ({ name: file.filename, type: file.mimetype, size: file.size, text: String(await file.buffer()).slice(0, 9) })
  export class FileService {
    constructor(private deps: { calls: number; gate?: Promise<void>; read?: string }) {}
    one(title: string, n: number, photo: UploadedFile) { this.deps.calls++; return show(photo) }
    many(photos: UploadedFile[]) { return Promise.all(photos.map(show)) }
    maybe(photo?: UploadedFile) { return { given: photo !== undefined } }
    async beside(meta: { title: string }, photo: UploadedFile) { return [meta.title, photo.filename] }
    nested(album: { pages: { caption: string; scan: UploadedFile }[] }) { return album.pages.map(({ caption, scan }) => caption + scan.size) }
    /**
     * @maxSize 1KB
     * @accept image/* .pdf
     */
    small(photo: UploadedFile) { this.deps.calls++ }
    named(fields: Record<string, string>) { return fields }
    text(title: string) { return title }
    fail(photo: UploadedFile): void { photo.stream(); throw new Error('no') }
    async keep(photo: UploadedFile, to: string) { await photo.moveTo(to) }
    echo(photo: UploadedFile) { return file(photo.stream(), { name: photo.filename }) }
    async slow(photo: UploadedFile) { this.deps.calls++; await this.deps.gate; this.deps.read = String(await photo.buffer()) }
  }`
const deps = { calls: 0 }
const limits = { fileSize: 200_000, files: 3, uploadSize: 500_000 }

for (const protocol of PROTOCOLS) t.test(protocol, (t) => checkUploads(t, protocol))

async function checkUploads(t, protocol) {
  const fetch = fetchOver(protocol)
  const server = { ...serverOptions(protocol), forceCloseConnections: true }
  const app = await serve(
    t,
    SOURCE,
    { deps, limits, auth: { user: ({ headers }) => !headers.stranger } },
    host(t, server),
  )
  const origin = await listen(app)
  process.env.TMPDIR = temporary

  const photo = (content = 'pixels', name = 'a.png', type = 'image/png') => new File([content], name, { type })
  const bytes = (size) => photo(Buffer.alloc(size, 'x'))

  async function upload(action, entries, headers, at = origin) {
    const body = new FormData()
    for (const [name, value] of Array.isArray(entries) ? entries : Object.entries(entries)) body.append(name, value)
    const response = await fetch(`${at}/file/${action}`, { method: 'POST', body, headers })
    const text = await response.text()
    return { status: response.status, text, body: text.match(/^[[{]/) && JSON.parse(text) }
  }

  const onDisk = () => readdirSync(temporary).filter((name) => name.startsWith('fastify-services-'))

  t.afterEach(async () => {
    await until(() => onDisk().length + openFiles(temporary).length === 0, 'nothing is left on disk or open')
    await until(async () => (await upload('text', { title: 'alive' })).text === 'alive')
    deps.calls = 0
  })

  const part = (disposition, content = '') =>
    `--b\r\nContent-Disposition: form-data; ${disposition}\r\nContent-Type: application/octet-stream\r\n\r\n${content}\r\n`
  const raw = (action, ...parts) =>
    send(app, `/file/${action}`, 'multipart/form-data; boundary=b', `${parts.join('')}--b--`)

  t.test('fetch: fields before and after files, many files, and files in objects', async (t) => {
    t.same((await upload('one', { title: 't', photo: photo(), n: '1' })).body, {
      name: 'a.png',
      type: 'image/png',
      size: 6,
      text: 'pixels',
    })
    t.same(
      (
        await upload('many', [
          ['photos', photo('1')],
          ['photos', bytes(150_000)],
          ['photos', photo('')],
        ])
      ).body.map(({ size }) => size),
      [1, 150_000, 0],
    )
    t.same((await upload('nested', { 'pages[0].caption': 'c', 'pages[0].scan': photo() })).body, ['c6'])
    for (const meta of [
      { title: 't' },
      { 'meta.title': 't' },
      { meta: '{"title":"t"}' },
      { meta: new Blob(['{"title":"t"}'], { type: 'application/json' }) },
    ]) {
      t.same((await upload('beside', { ...meta, photo: photo('{}', 'a.json', 'application/json') })).body, [
        't',
        'a.json',
      ])
    }
    t.equal((await upload('echo', { photo: bytes(150_000) })).text.length, 150_000)
  })

  t.test('file names are kept, without their folders', async (t) => {
    for (const [sent, kept] of [
      ['报告 final.pdf', '报告 final.pdf'],
      ['..\\..\\x.txt', 'x.txt'],
      ['../../x.txt', 'x.txt'],
      ['say "hi".txt', 'say "hi".txt'],
    ]) {
      t.equal((await upload('many', { photos: photo('a', sent) })).body[0].name, kept)
    }
  })

  t.test('a file input left empty is no file', async (t) => {
    t.same((await raw('maybe', part('name="photo"; filename=""'))).json(), { given: false })
    t.same((await raw('many', part('name="photos"; filename=""'))).json(), [])
    t.same(faults(await raw('small', part('name="photo"; filename=""'))), ['photo:required'])
    t.match((await raw('many', part('name="photos"', 'unnamed'))).json(), [{ name: '', size: 7, text: 'unnamed' }])
  })

  t.test('only an upload is a file, and a file is no text', async (t) => {
    t.same(faults(await post(app, '/file/maybe', { photo: { path: '/etc/hostname', filename: 'a', size: 1 } })), [
      'photo:type',
    ])
    t.same(faults(await sendForm(app, '/file/maybe', 'photo=a.png')), ['photo:type'])
    t.match((await upload('text', { title: photo() })).body.errors, [{ field: 'title', rule: 'type' }])
  })

  t.test('a limit holds to the byte, and the method is not called', async (t) => {
    t.equal((await upload('small', { photo: bytes(1024) })).status, 204)
    t.equal((await upload('one', { title: 't', n: '1', photo: bytes(200_000) })).status, 200)
    t.match(await upload('small', { photo: bytes(1025) }), {
      status: 413,
      body: { errors: [{ field: 'photo', rule: 'maxSize' }] },
    })
    t.match(await upload('small', { photo: photo('a', 'a.exe', 'application/x-msdownload') }), {
      status: 415,
      body: { errors: [{ field: 'photo', rule: 'accept' }] },
    })
    t.match(await upload('one', { title: 't', n: '1', photo: bytes(200_001) }), {
      status: 413,
      text: /photo.*limits.fileSize is 200000/,
    })
    t.match(await upload('many', Array(4).fill(['photos', photo()])), { status: 413, text: /limits.files is 3/ })
    t.match(await upload('many', Array(3).fill(['photos', bytes(190_000)])), { status: 413, text: /limits.uploadSize/ })
    t.match(await upload('one', { photo: bytes(20_000_000) }), { status: 413 })
    t.equal(deps.calls, 2)
  })

  t.test('failed validation, failed auth, a throw and a malformed body leave nothing', async (t) => {
    t.match((await upload('one', { photo: bytes(100_000), n: 'x' })).body.errors, [{ field: 'title' }, { field: 'n' }])
    t.equal((await upload('one', { photo: bytes(100_000) }, { stranger: '1' })).status, 401)
    t.equal((await upload('fail', { photo: bytes(100_000) })).status, 500)
    for (const [type, body] of [
      ['; boundary=b', part('name="photo"; filename="a"', 'no end')],
      ['; boundary=b', 'nonsense'],
      ['', 'x'],
    ]) {
      t.equal((await send(app, '/file/maybe', `multipart/form-data${type}`, body)).statusCode, 400, body)
    }
    t.equal(deps.calls, 0)
  })

  function rawUpload(action, length, body) {
    const headers = { 'content-type': 'multipart/form-data; boundary=b', 'content-length': length }
    const { outgoing, leave } = begin(protocol, `${origin}/file/${action}`, { method: 'POST', headers })
    outgoing[body.length === length ? 'end' : 'write'](body)
    return { destroy: leave }
  }

  t.test('an upload that is cut off leaves nothing', async (t) => {
    const socket = rawUpload(
      'many',
      400_000,
      part('name="photos"; filename="a"', 'whole') + part('name="photos"; filename="b"', 'x'.repeat(100_000)),
    )
    await until(() => onDisk().length === 2)
    socket.destroy()
    t.ok(await until(() => onDisk().length === 0))
  })

  t.test('a client that leaves does not take the file from a running method', async (t) => {
    let resolve
    deps.gate = new Promise((done) => {
      resolve = done
    })
    const body = `${part('name="photo"; filename="a"', 'still here')}--b--`
    const socket = rawUpload('slow', body.length, body)
    await until(() => deps.calls === 1)
    socket.destroy()
    await upload('text', { title: 'meanwhile' })
    resolve()
    await until(() => deps.read)
    t.equal(deps.read, 'still here')
  })

  t.test("a fault of the server's disk is a logged 500 that shows no path", async (t) => {
    const { app, lines } = logged(t, server)
    const at = await listen(await serve(t, SOURCE, { deps }, app))
    process.env.TMPDIR = join(temporary, 'missing')
    const { status, text } = await upload('maybe', { photo: bytes(100_000) }, {}, at)
    process.env.TMPDIR = temporary
    t.same([status, text.includes('missing')], [500, false])
    t.match(lines, [{ level: 50, err: { code: 'ENOENT' } }])
  })

  t.test('a field may have any name, and its charset may be named by another', async (t) => {
    t.same((await upload('named', { valueOf: 'a', other: 'b' })).body, { valueOf: 'a', other: 'b' })
    const field = (name, text) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`
    const body = Buffer.from(`${field('title', 'é')}${field('_charset_', 'windows-1252')}--b--`, 'latin1')
    t.equal((await send(app, '/file/text', 'multipart/form-data; boundary=b', body)).body, 'é')
    t.equal((await sendForm(app, '/file/text', 'title=%E9&_charset_=windows-1252')).body, 'é')
  })

  t.test('a file that is moved stays', async (t) => {
    const to = join(project(t, {}), 'new/place.png')
    await upload('keep', { photo: photo(), to })
    t.equal(readFileSync(to, 'utf8'), 'pixels')
  })

  t.test("the host's own multipart and form plugins neither matter nor change", async (t) => {
    for (const options of [
      {
        limits: { fileSize: 1, files: 1, parts: 1, fields: 1, fieldSize: 1 },
        preservePath: true,
        isPartAFile: () => false,
      },
      { attachFieldsToBody: true },
      { attachFieldsToBody: 'keyValues' },
    ]) {
      const app = host(t, server)
      await app.register(multipart, options)
      await app.register(formbody, { parser: () => ({ own: true }) })
      await serve(t, SOURCE, { deps }, app)
      app.post('/file/host', async (request) => ({ multipart: request.isMultipart(), own: request.body?.own }))
      const at = await listen(app)
      t.equal((await upload('one', { title: 't', n: '1', photo: photo() }, {}, at)).body.text, 'pixels')
      t.equal((await sendForm(app, '/file/text', 'title=t')).body, 't')
      t.same(
        [
          (await upload('host', { a: 'b' }, {}, at)).body.multipart,
          (await sendForm(app, '/file/host', 'a=b')).json().own,
        ],
        [true, true],
      )
    }
  })
}
