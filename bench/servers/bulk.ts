import { createWriteStream } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import multipart from '@fastify/multipart'
import Fastify from 'fastify'
import fastifyServices from 'fastify-services'
import { address } from './store.js'

const app = Fastify()
const most = 2 ** 31
if (process.argv[2] === 'plain') {
  await app.register(multipart as never, { limits: { fileSize: most } })
  app.post('/bulk/upload', async (request) => {
    const target = createWriteStream(join(tmpdir(), `bench-${process.pid}`))
    await pipeline((await Object(request).file()).file, target)
    await rm(target.path)
    return target.bytesWritten
  })
} else {
  await app.register(
    fastifyServices as never,
    {
      dir: new URL('./services', import.meta.url),
      formats: ['csv', 'xml'],
      limits: { fileSize: most, uploadSize: most },
    } as never,
  )
}
await app.listen(address)
