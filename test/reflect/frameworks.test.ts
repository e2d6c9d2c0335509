import t from 'tap'
import { auth, serveLogged } from '../guards/cases.ts'
import { post, refusal } from '../serve.ts'

const NAMES =
  'Body Column Exclude Expose Get Headers Ip ManyToOne OneToMany Param Property Query Req SetMetadata Transform User'
/** Like the real ones, these only record something. */
const nest = (source) => ({
  'nest.ts': `const make = (..._: unknown[]) => (..._: any[]) => {}\n${NAMES.split(' ')
    .map((name) => `export const ${name} = make`)
    .join('\n')}
    export const Secret = () => Exclude()
    export { Exclude as Hide }`,
  'tsconfig.json': JSON.stringify({ compilerOptions: { experimentalDecorators: true, strict: true } }),
  'a.ts': `import { ${NAMES.replaceAll(' ', ', ')}, Secret, Hide, User as Who } from './nest.js'\n${source}`,
})
/** tsx would need the project's tsconfig for a parameter's decorator. */
const given = (methods) => ({ services: [Object.assign(new (class AService {})(), methods)] })

t.test('a decorator that would supply a parameter stops start-up', async (t) => {
  const decorators = ["User('email')", 'Who()', "Headers('x-email')", 'Ip()', 'Req()']
  const methods = decorators.map((each, index) => `find${index}(@${each} email: string) { return email }`)
  const { problems } = await refusal(t, nest(`export class AService {\n${methods.join('\n')} }`), { auth })
  t.match(
    problems,
    decorators.map((each, index) => ({
      code: 'FST_SVC_INVALID_ARGUMENT',
      at: `a.ts:${index + 3}`,
      message: `@${each.split('(')[0]} is not run, so the client would supply email`,
    })),
  )
})

t.test('one that agrees with us is passed over, and those that differ are one warning for each kind', async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    nest(`class Row { @Expose({ name: 'n' }) name = ''
        @Transform(String) size = 1
        @Expose() get label() { return '' } }
      export class AService {
        find(@Param('id') id: number, @Query() filter: { a?: string }) { return id }
        /** @header tenant X-Tenant */
        getOwn(@User() currentUser: object, @Headers('x-tenant') tenant: string) { return tenant }
        @SetMetadata('roles', ['admin'])
        create(@Body('user') user: { name: string }, @Query('q') text?: string) { return new Row() }
        @SetMetadata('plan', 'pro') @Get('all')
        list() { return [1] }
      }`),
    { auth, ...given({ find: (id) => id, getOwn: (_, tenant) => tenant, create() {}, list() {} }) },
  )
  const listed = warnings.map((each) =>
    [...each.matchAll(/a.ts:(\d+): the decorator (@\w+)/g)].map(([, line, name]) => name + line).sort(),
  )
  t.same(listed.sort(), [
    ['@Body10', '@Headers8', '@Query10', '@User8'],
    ['@Expose2', '@Expose4', '@Transform3'],
    ['@Get11'],
    ['@SetMetadata11', '@SetMetadata9'],
  ])
  t.equal((await app.inject({ url: '/a/get-own', headers: { role: 'a', 'x-tenant': 'acme' } })).body, 'acme')
})

t.test('what a decorator keeps back stays back, also in a derived type', async (t) => {
  const all = { name: 'n', hash: 'h', alias: 'a', renamed: 'r', password: 'p', role: 'r', salary: 1, token: 't' }
  const { app, warnings } = await serveLogged(
    t,
    nest(`class Account { name = ''
        @Exclude() hash = ''
        @Secret() alias = ''
        @Hide() renamed = ''
        @Exclude({ toPlainOnly: true }) password = ''
        @Exclude({ toClassOnly: true }) role = ''
        @Expose({ groups: ['admin'] }) salary = 0
        @Property({ hidden: true }) token = '' }
      class Again extends Account { override hash = '' }
      @Exclude() class Card { @Expose() name = ''; hash = ''; @Expose({ toClassOnly: true }) password = '' }
      class Plain { hash = ''; @Expose() name = '' }
      @Exclude() class Heir extends Plain { own = '' }
      @Exclude() class Bare extends Plain {}
      export class AService {
        getHeir(): Heir { return null! }
        getPart(): Partial<Pick<Heir, 'name' | 'hash'>> { return null! }
        getSpread() { return { ...new Heir() } }
        getRest() { const { ...rest } = new Heir(); return rest }
        getUnknown() { return { ...new Bare() } }
        getJoined(): Heir & { more?: 1 } { return null! }
        getPlain(): Account { return null! }
        getPicked(): Pick<Account, 'name' | 'hash'> { return null! }
        getAgain(): Omit<Again, 'role'> { return null! }
        getCard(): Card { return null! }
        echo(account: Partial<Account>): string[] { return null! }
      }`),
    given({
      getPlain: () => all,
      getPicked: () => all,
      getAgain: () => all,
      getCard: () => all,
      getHeir: () => all,
      getSpread: () => all,
      getRest: () => all,
      getUnknown: () => all,
      getJoined: () => all,
      getPart: () => all,
      echo: (account) => Object.keys(account),
    }),
  )
  t.same((await app.inject('/a/get-plain')).json(), { name: 'n', role: 'r' })
  for (const name of ['picked', 'again', 'card', 'heir', 'part', 'spread', 'rest', 'joined'])
    t.same((await app.inject(`/a/get-${name}`)).json(), { name: 'n' }, name)
  t.same((await post(app, '/a/echo', all)).json(), ['name', 'password', 'token'])
  t.match(warnings.join('\n'), /a spread sends hash, which Bare excludes/)
  t.match(warnings.join('\n'), /getPlain does not send salary: its @Expose is for some callers only/)
})

t.test('a relation that may not be loaded is warned of, unless it is optional or eager', async (t) => {
  const { app, warnings } = await serveLogged(
    t,
    nest(`class Author { id = 1 }
      class Book { id = 1
        @ManyToOne(() => Author) author!: Author
        @OneToMany(() => Author) readers!: Author[]
        @Column({ select: false }) blurb!: string
        @ManyToOne(() => Author, { eager: true }) editor!: Author }
      class Pamphlet { id = 1
        @ManyToOne(() => Author) author?: Author }
      export class AService {
        create(): Book { return null! }
        createPamphlet(): Pamphlet { return null! }
      }`),
    given({ create() {}, createPamphlet: () => ({ id: 1 }) }),
  )
  t.match(warnings, [
    /^\S+:4: .*@ManyToOne.*\n\S+:5: .*@OneToMany.*\n\S+:6: .*@Column.*\nDeclare such a field as optional/,
  ])
  t.equal(warnings.length, 1)
  t.same((await post(app, '/a/create-pamphlet')).json(), { id: 1 })
})
