// Reads an object, field by field.
import { isClassLikeDeclaration, type Node, SyntaxKind } from 'typescript/ast'
import { type IndexInfo, SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from 'typescript/sync'
import type { Doc, IndexShape, Member, ObjectShape, Shape, Tag } from '../../manifest/manifest.ts'
import { tagged } from '../../manifest/shapes.ts'
import { hasTag, SECRET_TAGS, UNREADABLE } from '../../manifest/tags.ts'
import { isPlatformFile } from '../project.ts'
import { markersIn } from '../secrets/declared.ts'
import { fieldGuards } from '../secrets/field-guards.ts'
import { guardedNamesOf } from '../secrets/guarded-names.ts'
import { brandOf, impliedDoc } from '../secrets/markers.ts'
import { guardedSchema } from '../secrets/outline.ts'
import { type FieldUse, fieldUsesOf, openSourcesOf } from '../secrets/sources.ts'
import { declarationsOf, fileOf, isPublic } from '../symbols.ts'
import { joinDocs, readDoc, saysSomething } from '../tags/docs.ts'
import { followedDoc, writtenRecord } from '../tags/followed-tags.ts'
import { argumentHint, type Bindings, type Hint, NO_HINT, type ResolvedHint } from './hints.ts'
import type { Inference } from './inference.ts'
import { fieldInference, schemasBehind } from './origins.ts'
import type { TypeReader } from './reader.ts'
import { syntaxOf } from './syntax.ts'
import { fieldSchema } from './typebox.ts'

/** A field that several types declare, as in an intersection, has the tags of them all. Each guard is kept once. */
function fieldDoc(docs: Doc[]): Doc | undefined {
  const doc = joinDocs(docs)
  const isRepeat = (tag: Tag, index: number, all: Tag[]): boolean =>
    tag.text === '' && all.slice(0, index).some(({ name, text }) => name === tag.name && text === '')
  return doc?.tags ? { ...doc, tags: doc.tags.filter((tag, index, all) => !isRepeat(tag, index, all)) } : doc
}

function lacksType(field: Node): boolean {
  const { type, initializer } = syntaxOf(field)
  const kinds = [SyntaxKind.PropertySignature, SyntaxKind.PropertyDeclaration, SyntaxKind.Parameter]
  return kinds.includes(field.kind) && !type && !initializer
}

/** Tags that no one writes, for what only the compiler can see. */
function impliedDocs(symbol: TsSymbol, type: Type, first: Node | undefined, at: () => string): Doc[] {
  const implied = (name: string, text?: string): Doc[] => [impliedDoc(at(), name, text)]
  if (symbol.name === 'currentUser') return implied('currentUser')
  if (first && isPlatformFile(fileOf(symbol)) && ['stack', 'cause'].includes(symbol.name)) return implied('hidden')
  if (type.flags & TypeFlags.Any && first && lacksType(first))
    return implied(UNREADABLE, `The field ${symbol.name} has no type. Declare one; \`unknown\` accepts any JSON.`)
  return []
}

function readField(reader: TypeReader, use: FieldUse, unnamed: Hint, schemas: Inference[], into: ObjectShape): void {
  const { project } = reader
  const { symbol, type, holder } = use
  const declarations = declarationsOf(symbol)
  const [first] = declarations
  const at = (): string => (first ? project.at(first) : '')
  if (!isPublic(symbol, declarations)) {
    // An index signature would let it through.
    const doc = { at: at(), tags: [{ name: 'private', text: '' }] }
    if (holder.getIndexInfos().length > 0) into.fields.push({ name: symbol.name, type: { kind: 'never' }, doc })
    return
  }
  const isInClass = first !== undefined && isClassLikeDeclaration(first.parent)
  if (isInClass && (symbol.flags & SymbolFlags.Accessor || type.getNonNullableType().getCallSignatures().length > 0))
    return
  const schema = first && fieldSchema(project, first, type, reader.surroundings)
  const inference = fieldInference(project, schemas, symbol, type)
  if (inference === 'lost' || (schema === 'other' && !inference)) into.foreign = true
  let hint: Hint = first ? { node: syntaxOf(first).type, bindings: unnamed.bindings } : unnamed
  if (typeof inference === 'object') hint = { ...NO_HINT, inference }
  const docs = declarations.map((node) => readDoc(project, node, 'field'))
  const column = first || hint.node || hint.inference ? undefined : writtenRecord(project, use)
  if (column) hint = { ...NO_HINT, node: column }
  const guards = fieldGuards(project, use)
  const followed = followedDoc(project, use)
  const implied = impliedDocs(symbol, type, first, at)
  const doc = fieldDoc([...docs, ...guards.docs, ...(followed ? [followed] : []), ...implied])
  const read = (): Shape => (typeof schema === 'object' ? guardedSchema(reader, schema, type) : reader.read(type, hint))
  const inferredFrom = hint.node ? undefined : syntaxOf(first).initializer
  const field: Member = { name: symbol.name, type: reader.within(inferredFrom ? [inferredFrom] : [], read) }
  reader.catalogue.symbols.set(field, symbol)
  reader.catalogue.consulted.set(field, guards.declarations)
  if (doc) field.doc = doc
  if (symbol.flags & SymbolFlags.Optional) field.optional = true
  const initialized = first && [SyntaxKind.PropertyDeclaration, SyntaxKind.Parameter].includes(first.kind)
  if (initialized && syntaxOf(first).initializer) field.initialized = true
  into.fields.push(field)
}

function indexShape(reader: TypeReader, index: IndexInfo, keys: Hint, unnamed: Hint): IndexShape {
  const declaration = index.declaration?.resolve()
  const declared = syntaxOf(declaration).type
  const values = reader.read(index.valueType, declared ? { node: declared, bindings: unnamed.bindings } : unnamed)
  const doc =
    declaration?.kind === SyntaxKind.IndexSignature ? readDoc(reader.project, declaration, 'field') : undefined
  return { keys: reader.read(index.keyType, keys), values: doc && saysSomething(doc) ? tagged(values, doc) : values }
}

export function objectShape(reader: TypeReader, type: Type, resolved: ResolvedHint, bindings: Bindings): ObjectShape {
  const shape: ObjectShape = { kind: 'object', fields: [] }
  // The values of `Record<K, V>` and of a mapped type have no declaration of their own.
  const written = resolved.node?.kind === SyntaxKind.MappedType ? syntaxOf(resolved.node).type : undefined
  const isRecord = syntaxOf(resolved.node).typeName?.getText() === 'Record'
  const unnamed: Hint = { node: isRecord ? argumentHint(resolved, 1).node : written, bindings }
  reader.catalogue.holders.set(shape, type)
  const schemas = schemasBehind(reader.project, resolved, type)
  for (const use of fieldUsesOf(reader.project, type, reader.surroundings))
    if (!brandOf(use.symbol)) readField(reader, { ...use, bindings }, unnamed, schemas, shape)
  const indexes = type.getIndexInfos().filter(({ keyType }) => !(keyType.flags & TypeFlags.ESSymbolLike))
  const isWidest = ({ keyType }: IndexInfo): number => Number((keyType.flags & TypeFlags.String) !== 0)
  const [index, ...more] = indexes
    .sort((a, b) => isWidest(b) - isWidest(a))
    .map((info) => indexShape(reader, info, isRecord ? argumentHint(resolved, 0) : NO_HINT, unnamed))
  if (index) shape.index = index
  if (more.length > 0) shape.moreIndexes = more
  if (index && type.isMappedType() && !isRecord) shape.fields.push(...droppedSecrets(reader, type, shape))
  const { checker } = reader.project
  if (!index && type.getProperties().length === 0 && checker.isTypeAssignableTo(checker.getStringType(), type))
    shape.admits = 'all'
  return shape
}

/** The secret fields that a mapped type dropped, and that its index signature would let through. */
function droppedSecrets({ project, surroundings }: TypeReader, type: Type, { fields }: ObjectShape): Member[] {
  if (guardedNamesOf(project).secrets.size === 0 || type.getAliasSymbol()?.name === 'Record') return []
  return openSourcesOf(project, type, surroundings)
    .flatMap((source) => fieldUsesOf(project, source, surroundings))
    .filter(({ symbol }) => !fields.some(({ name }) => name === symbol.name))
    .flatMap((use): Member[] => {
      const guards = [...fieldGuards(project, use).docs, ...markersIn(project, use.type, '')]
      const doc = guards.find((each) => hasTag(each, ...SECRET_TAGS))
      return doc ? [{ name: use.symbol.name, type: { kind: 'unknown' }, optional: true, doc }] : []
    })
}
