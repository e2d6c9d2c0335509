// Finds the files that declare types for others without being imported by them.
import { isModuleDeclaration, isStringLiteral, type SourceFile } from 'typescript/ast'
import type { API } from 'typescript/sync'
import { MAY_AUGMENT, readText } from '../../manifest/sources.ts'
import type { Config, Options } from './config.ts'

function declaresForOthers({ statements, externalModuleIndicator }: SourceFile): boolean {
  const augments = statements
    .filter(isModuleDeclaration)
    .some(({ name }) => isStringLiteral(name) || name.text === 'global')
  return augments || !externalModuleIndicator
}

/**
 * The tsconfig's declaration files, and each file of its program that has `declare module` or `declare global`, or is
 * no module. `isOurs`: it covers the services, and is not just the nearest.
 */
export function ambientFilesOf(
  api: API,
  config: Config,
  options: Options,
  isOurs: boolean,
  isSkipped: (file: string) => boolean,
): string[] {
  const declarations = config.fileNames.filter((file) => /\.d\.[cm]?ts$/.test(file))
  if (!isOurs) return declarations
  const program = api.createProgram([...config.fileNames], options)
  const own = new Set(config.fileNames)
  // A package's script is brought in by whatever needs it.
  const mayDeclare = (file: string): boolean =>
    own.has(file) ? MAY_AUGMENT.test(readText(file)) : /\bdeclare\s+(?:module|global)\b/.test(readText(file))
  const found = program
    .getSourceFileNames()
    .filter((file) => /\.[cm]?tsx?$/.test(file) && !isSkipped(file) && !declarations.includes(file) && mayDeclare(file))
    .filter((file) => {
      const source = program.getSourceFile(file)
      return source !== undefined && declaresForOthers(source)
    })
  program.dispose()
  return [...declarations, ...found]
}
