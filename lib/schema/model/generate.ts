// Code that is made for one type or one route, as Fastify's validators are. A loop over fields would be shared by all
// types, and fast for none.

/** Values are handed to the code, and never written into it. A name from a type goes in only through `literal`. */
export class Source {
  readonly #values: unknown[] = []

  /** The name by which the code knows a value. */
  refer(value: unknown): string {
    const known = typeof value === 'function' ? this.#values.indexOf(value) : -1
    return `given${known === -1 ? this.#values.push(value) - 1 : known}`
  }

  evaluate<Result>(expression: string): Result {
    const names = this.#values.map((_, index) => `given${index}`)
    return new Function(...names, `'use strict'; return ${expression}`)(...this.#values)
  }

  /** The lines may use the variables `part` and `made`. */
  compile<Compiled>(parameters: string, lines: string[]): Compiled {
    // In parentheses, it is parsed once and not twice.
    return this.evaluate(`(function (${parameters}) {\n${['let part, made', ...lines].join(';\n')}\n})`)
  }
}

export const literal = (name: string): string => JSON.stringify(name)

/** An expression for a property of `owner`. What every object inherits is no value of its own. */
export function propertyIn(owner: string, name: string): string {
  const access = `${owner}[${literal(name)}]`
  return name in Object.prototype ? `(Object.hasOwn(${owner}, ${literal(name)}) ? ${access} : undefined)` : access
}
