// Parameters that stand for a record, and how their types relate to those of the companion classes.

import { isTypeReferenceNode, type Node } from 'typescript/ast'
import { type Type, TypeFlags } from 'typescript/sync'
import type { Member, MethodInfo, ServiceInfo } from '../manifest/manifest.ts'
import type { RecordVocabulary } from '../manifest/vocabulary.ts'
import { typeNamesOf } from './injection/parameters.ts'
import type { Callable } from './methods.ts'
import { isPluginFile, type Project } from './project.ts'
import { brandsAmongFields, providedWordOf, unbrandedPartsOf, unmarked } from './secrets/markers.ts'
import { declarationsOf, fileOf } from './symbols.ts'
import { madeFrom } from './trace.ts'
import { constituents } from './types/primitives.ts'
import { referenced, syntaxOf } from './types/syntax.ts'
import { featureTypeOf } from './types/well-known.ts'

const STRUCTURE = TypeFlags.Object | TypeFlags.UnionOrIntersection

export class RecordReader {
  /** The project as a service that takes a record is read in, with the tags that count there. */
  readonly tagged: Project
  readonly vocabulary: RecordVocabulary
  readonly #project: Project
  readonly #ids = new Map<string, number>()
  readonly #types: Type[] = []

  private constructor(project: Project, vocabulary: RecordVocabulary) {
    const tags = { ...vocabulary.tags, ...project.vocabulary.tags }
    this.tagged = { ...project, vocabulary: { ...project.vocabulary, tags }, featureTags: Object.keys(tags) }
    this.vocabulary = vocabulary
    this.#project = project
  }

  /** Undefined for a project that never names the marker, which is spared all this. */
  static for(project: Project): RecordReader | undefined {
    const { records } = project.vocabulary
    const names = Object.entries(project.vocabulary.types).flatMap(([name, { builtin }]) =>
      builtin === records?.rows ? name : [],
    )
    const isNamed = (file: string): boolean =>
      !isPluginFile(file) && [records?.marker ?? '', ...names].some((name) => project.textOf(file).includes(name))
    return records && project.files.some(isPluginFile) && project.files.some(isNamed)
      ? new RecordReader(project, records)
      : undefined
  }

  isRecord(type: Type): boolean {
    return providedWordOf(type) === this.vocabulary.word
  }

  /** The type of the rows that a parameter of this type asks for. */
  rowOf(given: Type): Type | undefined {
    const type = given.isUnionType() ? given.getNonNullableType() : given
    const isAsking = type.isTypeReference() && featureTypeOf(this.#project, type) === this.vocabulary.rows
    return isAsking ? this.#project.checker.getTypeArguments(type)[0] : undefined
  }

  /** Refuses each parameter that holds the marker and is not simply of that type: a client would send it. */
  withoutMisuse(method: MethodInfo, { parameters, types }: Callable): MethodInfo {
    const { marker } = this.vocabulary
    const checked = method.parameters.map((member, index): Member => {
      const type = types[index] as Type
      const written = syntaxOf(declarationsOf(parameters[index])[0]).type
      const isMisused = this.isRecord(type)
        ? !constituents(type).every((each) => this.#isMarked(each))
        : member.type.kind !== 'builtin' && this.#holdsMarker(type, written)
      const message = `${member.name} is made from an ${marker} type, which can't be optional or part of a field, a list, a union or a mapped type. Write ${marker}<Row> alone.`
      return isMisused ? { ...member, type: { kind: 'invalid', code: 'FST_SVC_INVALID_ARGUMENT', message } } : member
    })
    return { ...method, parameters: checked }
  }

  /** Adds the ids by which its types can be compared. */
  withTypeIds(method: MethodInfo, { parameters, types, result }: Callable): MethodInfo {
    const identified = method.parameters.map((member, index): Member => {
      const row = this.rowOf(types[index] as Type)
      const type = row ?? (types[index] as Type)
      const [node] = declarationsOf(parameters[index])
      const written = syntaxOf(node).type
      const names = typeNamesOf(
        this.#project,
        row ? syntaxOf(written).typeArguments?.[0] : written,
        unmarked(type.getNonNullableType()).type,
      )
      const typeNames = names.filter(
        (name) => name !== this.vocabulary.marker && name !== 'Provided' && name !== 'Branded',
      )
      return { ...member, typeId: this.#idOf(type), typeNames, ...(syntaxOf(node).initializer && { hasDefault: true }) }
    })
    return { ...method, parameters: identified, resultTypeId: this.#idOf(result) }
  }

  /** For what a companion may be given: a service's argument of the same name, or what another of its methods gives. */
  assignablePairs(services: ServiceInfo[], companions: ServiceInfo[]): string[] {
    const parametersOf = ({ methods }: ServiceInfo): Member[] => methods.flatMap(({ parameters }) => parameters)
    const given = services.filter(({ takesRecords }) => takesRecords).flatMap(parametersOf)
    const records = given.filter(({ type }) => type.kind === 'builtin' && type.word === this.vocabulary.word)
    const pairs = new Set<string>()
    for (const companion of companions) {
      const taken = parametersOf(companion)
      for (const { name, typeId } of taken)
        for (const from of given) if (from.name === name) pairs.add(`${from.typeId}>${typeId}`)
      for (const { result, resultTypeId } of companion.methods)
        for (const { typeId } of result.kind === 'boolean' ? [] : [...taken, ...records])
          pairs.add(`${resultTypeId}>${typeId}`)
    }
    const { checker } = this.#project
    const asked = [...pairs].map((pair) => pair.split('>').map((id) => this.#types[Number(id)]) as [Type, Type])
    const answers = this.#project.batch(...asked.map(([from, to]) => checker.isTypeAssignableTo.gen(from, to)))
    return [...pairs].filter((_, index) => answers[index])
  }

  #isMarked(type: Type): boolean {
    return (
      type.isIntersectionType() &&
      this.isRecord(type) &&
      unbrandedPartsOf(type).every((part) => brandsAmongFields(part).length === 0)
    )
  }

  #idOf(given: Type): number {
    const type = given.isUnionType() ? given.getNonNullableType() : given
    const key = String(
      constituents(type)
        .map((each) =>
          unbrandedPartsOf(each)
            .map(({ id }) => id)
            .join('&'),
        )
        .sort(),
    )
    if (!this.#ids.has(key)) this.#ids.set(key, this.#types.push(unmarked(type).type) - 1)
    return this.#ids.get(key) as number
  }

  /** `Pick` leaves no trace of the marker in its result, so the syntax is searched too. */
  #holdsMarker(type: Type, written: Node | undefined): boolean {
    const project = this.#project
    if (!(type.flags & STRUCTURE)) return false
    const isGiven = (each: Type): boolean => this.isRecord(each) || each.getAliasTypeArguments().some(isGiven)
    const isMarker = (node: Node): boolean => {
      const symbol = isTypeReferenceNode(node) ? referenced(project, node) : undefined
      return symbol?.name === this.vocabulary.marker && isPluginFile(fileOf(symbol))
    }
    return isGiven(type.getNonNullableType()) || [...madeFrom(project, written ? [written] : [])].some(isMarker)
  }
}
