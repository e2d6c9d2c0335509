import type { FastifyReply } from 'fastify'
import { NotAcceptable } from '../../errors.ts'
import type { Offer } from '../../formats/offer.ts'
import { PAGE } from '../../plan/offers.ts'
import type { Plan } from '../../plan/plan.ts'
import type { Settings } from '../../plan/settings.ts'
import { negotiator } from '../request/validation.ts'
import { EXTENSION, OFFER, type ServiceRequest } from '../request-state.ts'

const REMEMBERED = 100

/** A browser asks for HTML, then XML, then anything; it does not mean that it wants XML. */
function isBrowser(accept: string): boolean {
  return /^text\/html\s*,/.test(accept) && accept.includes('*/*')
}

function bestOffer(accept: string, offers: Offer[]): Offer | undefined {
  if (isBrowser(accept)) return offers.includes(PAGE) ? PAGE : offers[0]
  // Parameters such as charset say nothing about which of ours is meant.
  const withoutParameters = accept.replace(/;\s*(?!q\s*=)[\w-]+\s*=\s*(?:"[^"]*"|[^,;]*)/gi, '')
  const types = offers.flatMap(({ mediaTypes, isByName }) =>
    isByName ? mediaTypes.filter((each) => accept.toLowerCase().includes(each)) : mediaTypes,
  )
  const type = negotiator({ accept: withoutParameters }).mediaType(types)
  return offers.find(({ mediaTypes }) => mediaTypes.includes(type as string))
}

/** The offer that a request asks for, by its extension or else by `Accept`. */
export function chooser(offers: Offer[]): (request: ServiceRequest) => Offer | undefined {
  const chosen = new Map<string, Offer | undefined>()
  return (request) => {
    const extension = request[EXTENSION]
    if (extension !== undefined) return offers.find(({ name }) => name === extension)
    const { accept } = request.headers
    if (!accept || accept === '*/*') return offers[0]
    if (!chosen.has(accept)) {
      if (chosen.size >= REMEMBERED) chosen.clear()
      chosen.set(accept, bestOffer(accept, offers))
    }
    return chosen.get(accept)
  }
}

export function addVary(reply: FastifyReply, name: string): void {
  const vary = reply.getHeader('vary')
  const names = vary === undefined ? [] : String(vary).split(/\s*,\s*/)
  if (!names.includes(name)) reply.header('vary', vary === undefined ? name : `${vary}, ${name}`)
}

/** Runs before the method, so that a request which ends in 406 has written nothing. */
export function compileNegotiation(
  { output, writes }: Plan,
  { formats, extensions }: Settings,
): ((request: ServiceRequest, reply: FastifyReply) => void) | undefined {
  const { offers } = output
  const hasData = offers.some((offer) => offer !== PAGE)
  const isStrict = hasData && !output.binary && !output.jsvar && (formats.length > 0 || extensions)
  if (offers.length === 0 || (offers.length === 1 && hasData && !isStrict)) return undefined
  // Without data, the page is the one representation of a read, and one of two answers to a write.
  const choose = chooser(hasData || !writes ? offers : [{ ...PAGE, name: '', mediaTypes: ['application/json'] }, PAGE])
  const available = offers.map(({ mediaTypes }) => mediaTypes[0]).join(', ')
  return (request, reply) => {
    if (request[EXTENSION] === undefined) addVary(reply, 'Accept')
    const offer = choose(request)
    if (offer) request[OFFER] = offer
    else if (isStrict) throw new NotAcceptable(available)
  }
}
