import { type Message, Messages, type ProtoField } from '../formats/protobuf/messages.ts'
import { freeName } from '../openapi/components.ts'
import type { Plan } from '../plan/plan.ts'
import { type Command, deliver, OUT } from './command.ts'
import { loadProject } from './project.ts'

const capital = (name: string): string => name.replace(/(?:^|[^A-Za-z\d]+)(.?)/g, (_, first) => first.toUpperCase())

/** Equal for two messages with the same name and the same wire form. */
function signatureOf(message: Message, seen: Message[] = []): string {
  if (seen.includes(message)) return `#${seen.indexOf(message)}`
  seen.push(message)
  const fields = message.fields.map(
    ({ type, ...rest }) => JSON.stringify(rest) + (typeof type === 'string' ? type : signatureOf(type, seen)),
  )
  return `${message.name}(${fields.join()})`
}

class ProtoFile {
  readonly texts: Record<string, string> = Object.create(null)
  readonly #names = new Map<Message | string, string>()

  nameOf(message: Message, fallback: string, suffix: string): string {
    const key = message.name ? signatureOf(message) : message
    const known = this.#names.get(key)
    if (known) return known
    const stem = message.name ?? fallback
    const name = freeName(stem in this.texts ? stem + suffix : stem, this.texts)
    this.#names.set(key, name)
    this.texts[name] = ''
    // protoc refuses names that differ only in case and underscores.
    const taken = new Set<string>()
    const lines = message.fields.map((field) => {
      let own = field.name.replace(/\W/g, '_').replace(/^(?![A-Za-z])/, 'x')
      if (taken.has(own.toLowerCase().replaceAll('_', ''))) own += `_${field.number}`
      taken.add(own.toLowerCase().replaceAll('_', ''))
      return `  ${this.#typeOf(field, name, suffix)} ${own} = ${field.number};${field.type === 'json' ? ' // JSON' : ''}\n`
    })
    this.texts[name] = `message ${name} {\n${lines.join('')}}\n`
    return name
  }

  #typeOf({ type, label, name }: ProtoField, owner: string, suffix: string): string {
    const written =
      typeof type === 'object' ? this.nameOf(type, owner + capital(name), suffix) : type.replace('json', 'string')
    return label === 'map' ? `map<string, ${written}>` : `${label} ${written}`
  }
}

function print(plans: Plan[]): string {
  const messages = new Messages()
  const file = new ProtoFile()
  const stemOf = ({ operation }: Plan): string => capital(operation.id.replace(/Service\.|Controller\./, '.'))
  // Results are named first, so that a type which differs on the way in is the one called Input.
  const results = plans.map(
    (plan) => plan.output.value && file.nameOf(messages.of(plan.output.value), `${stemOf(plan)}Response`, ''),
  )
  const routes = plans.flatMap((plan, index) => {
    const { body, raw, files } = plan.input
    const request =
      body && !raw && files.length === 0 && file.nameOf(messages.of(body), `${stemOf(plan)}Request`, 'Input')
    const parts = [request && `takes ${request}`, results[index] && `gives ${results[index]}`].filter(Boolean)
    return parts.length > 0 ? `// ${plan.operation.verbs[0]} ${plan.operation.url} ${parts.join(', ')}\n` : []
  })
  return ['syntax = "proto3";\n', routes.join(''), ...Object.values(file.texts)].join('\n')
}

export const proto: Command = {
  summary: 'Prints the .proto file of the bodies and results.',
  usage: '[--out <file>] ',
  flags: OUT,
  run: async (args) => deliver(print((await loadProject(args, 'types')).plans), args.out),
}
