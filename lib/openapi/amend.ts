import type { Json } from '../schema/model/typebox/dialect.ts'

const originals = new WeakMap<Json, Json>()

/**
 * Changes an operation as @fastify/swagger adds it to a document, which it does right after the route's transform.
 * No later hook is to be had in a host's document, so the document's paths are watched for that one assignment.
 */
export function amendOperation(document: Json, operationId: string, amend: (operation: Json) => void): void {
  // A route that a tag has hidden leaves its watch behind.
  const paths: Json = originals.get(document.paths) ?? document.paths
  document.paths = new Proxy(paths, {
    set(_, url, path: Json) {
      document.paths = paths
      for (const operation of Object.values<Json>(path)) if (operation?.operationId === operationId) amend(operation)
      return Reflect.set(paths, url, path)
    },
  })
  originals.set(document.paths, paths)
}
