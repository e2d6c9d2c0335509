// Most of a compiler run goes on parsing the standard library and Node's types, and one process can keep those parsed.
import { API as Compiler } from 'typescript/sync'

export * from 'typescript/sync'

let shared
const retained = []
const folders = new Set()

globalThis.closeCompiler = () => shared?.close()

/** The real compiler. A fixture that is read again may have been changed, so it gets a new process, as in the product. */
export function API(options) {
  const fixture = /.*\/\.tap\/projects\/[^/]+/.exec(options.cwd)?.[0] ?? options.cwd
  if (folders.has(fixture)) return new Compiler(options)
  folders.add(fixture)
  shared ??= new Compiler({ cwd: process.cwd() })
  const programs = []
  const own = {
    createProgram: (...given) => programs[programs.push(shared.createProgram(...given)) - 1],
    close() {
      // The compiler keeps a file parsed only while some program has it. The last few are likely to hold what is needed next.
      retained.push(...programs)
      for (const program of retained.splice(0, retained.length - 8)) program.dispose()
      shared.clearSourceFileCache()
    },
  }
  const bound = (member) => (typeof member === 'function' && !member.gen ? member.bind(shared) : member)
  return new Proxy(own, { get: (_, name) => own[name] ?? bound(shared[name]) })
}
