// The representations that a client can ask for.
import type { Coder, Format } from '../api/format.ts'
import { DeclarationError } from '../errors.ts'
import { codersFor, contentTypeOf, mediaTypesOf } from '../formats/coders.ts'
import type { Offer } from '../formats/offer.ts'
import { choicesOf, type Model } from '../schema/model/model.ts'
import type { Output } from './plan.ts'
import type { Settings } from './settings.ts'

function offer(name: string, type: string, ...aliases: string[]): Offer {
  const isText = /^text\/|json$|xml$/.test(type)
  const mediaTypes = [type.split(';')[0] as string, ...aliases]
  return { name, mediaTypes, contentType: isText && !type.includes(';') ? `${type}; charset=utf-8` : type }
}

export const JSON_OFFER: Offer = offer('json', 'application/json')
export const PAGE: Offer = offer('html', 'text/html')
const NDJSON = offer('ndjson', 'application/x-ndjson', 'application/ndjson', 'application/jsonl')
export const EVENTS: Offer = offer('events', 'text/event-stream')

function isText(model: Model): boolean {
  return choicesOf(model).every((choice) =>
    choice.kind === 'enum' ? choice.values.every((value) => typeof value === 'string') : choice.kind === 'string',
  )
}

/** JSON, or the format that replaces it, comes first. */
export function formatOffers(coders: [Format, Coder][]): Offer[] {
  const offers = coders.map(([format, coder]) => ({
    name: format.extension,
    mediaTypes: mediaTypesOf(format),
    contentType: contentTypeOf(format),
    coder,
  }))
  return [offers.find(({ name }) => name === 'json') ?? JSON_OFFER, ...offers.filter(({ name }) => name !== 'json')]
}

function dataOffers({ value, item, produces, jsvar }: Omit<Output, 'offers'>, { formats }: Settings): Offer[] {
  if (jsvar) return [offer('script', 'text/javascript')]
  if (value && isText(value))
    return [offer('text', produces ?? 'text/plain'), ...formatOffers(codersFor(formats, value))]
  let offers = value ? formatOffers(codersFor(formats, value)) : []
  if (item) {
    const streamed = formatOffers(codersFor(formats, { kind: 'array', items: item })).filter(({ coder }) => coder?.rows)
    offers = [JSON_OFFER, NDJSON, EVENTS, ...streamed]
  }
  if (produces === undefined || offers.length === 0) return offers
  const own = offer('json', produces)
  const named = offers.find(({ mediaTypes }) => mediaTypes.includes(own.mediaTypes[0] as string))
  if (named) return [named, ...offers.filter((other) => other !== named)]
  if (own.mediaTypes[0]?.endsWith('+json')) return [own, ...offers]
  if (item && (isText(item) || item.kind === 'bytes')) return [offer('text', produces)]
  throw DeclarationError.ofTag(
    'produces',
    `${produces} can't carry this result. Return a string or bytes, or add the format.`,
    'FST_SVC_INVALID_TAG',
    'formats',
  )
}

/** The representations of a result, the default first. */
export function offersOf(output: Omit<Output, 'offers'>, hasPage: boolean, settings: Settings): Offer[] {
  // Beside bytes, `@produces` is the type of the bytes.
  const offers = dataOffers(output.binary ? { ...output, produces: undefined } : output, settings)
  return hasPage && !output.item && !output.jsvar ? [...offers, PAGE] : offers
}

export const FORM = 'application/x-www-form-urlencoded'

export const FORM_DATA = 'multipart/form-data'

export const PROBLEM = 'application/problem+json'
