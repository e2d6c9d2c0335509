import { randomBytes } from 'node:crypto'
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { host, listen, project, run, serve } from '../serve.ts'
import { PROTOCOLS, serverOptions } from '../wire.ts'

const SOURCE = `import { file, type UploadedFile } from 'fastify-services'
  export class AService {
    constructor(private deps: { path: string }) {}
    getDisk() { return file(this.deps.path) }
    async upload(title: string, photo: UploadedFile, n: number) {
      return { name: photo.filename, type: photo.mimetype, size: photo.size, text: String(await photo.buffer()) }
    }
  }`
const start = (t, protocol, content = '') =>
  serve(t, SOURCE, { deps: { path: join(project(t, { data: content }), 'data') } }, host(t, serverOptions(protocol)))

for (const protocol of PROTOCOLS) {
  t.test(`${protocol}: curl resumes a cut download`, async (t) => {
    const content = randomBytes(3_000_000)
    const origin = await listen(await start(t, protocol, content))
    const target = join(project(t, {}), 'copy')
    const curl = `curl -sS --noproxy '*' ${protocol === 'HTTP/2' ? '--http2-prior-knowledge' : ''} ${origin}/a/get-disk`
    await run('sh', ['-c', `${curl} | head -c 1234567 > ${target}`])
    t.equal(statSync(target).size, 1_234_567)
    t.match(await run('sh', ['-c', `${curl} -C - -o ${target} -w '%{http_code} %{size_download}'`]), {
      code: 0,
      stdout: '206 1765433',
    })
    t.ok(readFileSync(target).equals(content))
  })

  t.test(`${protocol}: curl -F`, async (t) => {
    const origin = await listen(await start(t, protocol))
    const path = join(project(t, { '报告 final.pdf': 'report' }), '报告 final.pdf')
    const version = protocol === 'HTTP/2' ? '--http2-prior-knowledge' : '--http1.1'
    const fields = [`photo=@${path}`, 'title=t', 'n=1'].flatMap((field) => ['-F', field])
    const { stdout } = await run('curl', ['-sS', version, '--noproxy', '*', ...fields, `${origin}/a/upload`])
    t.same(JSON.parse(stdout), { name: '报告 final.pdf', type: 'application/pdf', size: 6, text: 'report' })
  })
}
