import { Redis } from 'ioredis'
import { buildApp } from '../../example-app/app.ts'
import { openDatabase } from '../../example-app/database.ts'

const { PORT, DATABASE_URL, REDIS_PORT, KEY_PREFIX } = process.env
const store = new Redis({ host: '127.0.0.1', port: Number(REDIS_PORT), keyPrefix: KEY_PREFIX }).on('error', () => {})
const app = await buildApp(await openDatabase({ url: DATABASE_URL }), { pluginTimeout: 0 }, store)
await app.listen({ host: '127.0.0.1', port: Number(PORT) })
