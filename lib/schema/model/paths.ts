export type Path = (string | number)[]

export function fieldName(path: Path): string {
  return path.reduce<string>((name, key) => {
    if (typeof key === 'number') return `${name}[${key}]`
    if (/^$|[.[\]()]/.test(key)) return `${name}['${key}']`
    return name ? `${name}.${key}` : key
  }, '')
}
