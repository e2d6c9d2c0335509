import './ticks.js'
import express from 'express'
import { RegisterRoutes } from '../generated/routes.js'
import { address } from './store.js'

// No other server hashes its responses.
const app = express().set('etag', false).use(express.json())
RegisterRoutes(app)
app.use((error, _request, response, _next) => response.status(error.status ?? 500).json({}))
app.listen(address)
