import { buildApp } from './app.ts'
import { openDatabase } from './database.ts'

const { PORT = '3000', HOST = '127.0.0.1', DATABASE_URL, DATA_DIR, LOG_LEVEL = 'info' } = process.env

const db = await openDatabase({ url: DATABASE_URL, folder: DATA_DIR })
const app = await buildApp(db, { logger: { level: LOG_LEVEL } })
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => app.close())
await app.listen({ port: Number(PORT), host: HOST })
