// Libraries that are loaded when they are first needed, in the middle of synchronous work.
// This is CommonJS because bundlers follow a plain `require`, and not one made by `createRequire`.

import type { FastifySchemaCompiler } from 'fastify'

/** The published types of these two leave out or misstate what is used here. */
type AjvCompiler = () => (schemas: object, options: object) => FastifySchemaCompiler<unknown>
type JsonStringify = (schema: object, options?: object) => (value: unknown) => string

type TypeBox = typeof import('@sinclair/typebox')

try {
  require('node:path')
} catch (cause) {
  const flag = `--banner:js="const require = (await import('node:module')).createRequire(import.meta.url);"`
  throw new Error(`Fastify can't run in an ESM bundle that has no require. Give esbuild ${flag}`, { cause })
}

// @ts-expect-error: only this form exports from CommonJS with types, and the file is always compiled.
export = {
  ajv2019: (): typeof import('ajv/dist/2019.js') => require('ajv/dist/2019.js'),
  ajvCompiler: (): AjvCompiler => require('@fastify/ajv-compiler'),
  ajvFormats: (): typeof import('ajv-formats/dist/formats.js') => require('ajv-formats/dist/formats.js'),
  contentDisposition: (): typeof import('content-disposition') => require('content-disposition'),
  cookie: (): typeof import('cookie') => require('cookie'),
  fastify: (): typeof import('fastify') => require('fastify'),
  fastJsonStringify: (): JsonStringify => require('fast-json-stringify'),
  findMyWay: (): typeof import('find-my-way') => require('find-my-way'),
  mimeTypes: (): typeof import('mime-types') => require('mime-types'),
  multipart: (): typeof import('@fastify/multipart') => require('@fastify/multipart'),
  negotiator: (): typeof import('negotiator') => require('negotiator'),

  /** An optional peer. A bundler takes it in if it is installed, and passes over it if not. */
  swagger(): typeof import('@fastify/swagger') | undefined {
    try {
      return require('@fastify/swagger')
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') return undefined
      throw error
    }
  },

  /** TypeBox's CommonJS build, if the program has loaded it. */
  loadedTypeBox(): TypeBox | undefined {
    try {
      return require.cache[require.resolve('@sinclair/typebox')]?.exports
    } catch {
      // A bundle has no files to resolve.
      return undefined
    }
  },
}
