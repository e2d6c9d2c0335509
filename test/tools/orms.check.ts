import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { cli, project, root, run, typeCheck } from '../serve.ts'

function projectWithTools(t, files) {
  const dir = project(t, files)
  symlinkSync(join(root, 'test/tools/node_modules'), join(dir, 'node_modules'))
  return dir
}

t.test(
  "a hidden column stays in through each of Prisma's generated types, and another model's namesake does not",
  async (t) => {
    const dir = projectWithTools(t, {
      'schema.prisma': `generator client {\nprovider = "prisma-client"\noutput = "./generated"\n}\ndatasource db {\nprovider = "sqlite"\n}
      model User {\nid Int @id\nname String\n/// @hidden\nhash String\nfiles UserFile[]\n}
      model UserFile {\nid Int @id\nhash String\nuserId Int\nuser User @relation(fields: [userId], references: [id])\n}`,
      'services/a.ts': `import type { Prisma, PrismaClient } from '../generated/client.js'
      declare const db: PrismaClient
      export class AService {
        getGroups() { return db.user.groupBy({ by: ['hash', 'name'], _max: { hash: true, name: true } }) }
        getLeast() { return db.user.aggregate({ _min: { hash: true, id: true } }) }
        importAll(rows: Prisma.UserCreateManyInput[]) {}
        change(changes: Prisma.UserUpdateManyMutationInput) {}
        getFiles() { return db.userFile.groupBy({ by: ['hash'], _max: { hash: true } }) }
        importFiles(rows: Prisma.UserFileCreateManyInput[]) {}
      }`,
    })
    // Generating needs no engine, so none is fetched.
    const env = { CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath }
    t.match(await run(join(dir, 'node_modules/.bin/prisma'), ['generate'], { cwd: dir, env }), { code: 0 })
    const { stdout, stderr } = await cli('routes', join(dir, 'services'), '--fields')
    const withheld = stdout
      .split(/^(?=GET|POST)/m)
      .slice(1)
      .map((route) => /withheld: +(.*)/.exec(route)?.[1])
    t.same(withheld, ['out.hash, out._max.hash', 'out._min.hash', 'in.hash', 'in.hash', undefined, undefined])
    t.equal(stderr, '')
  },
)

t.test(
  "an entity with Hidden fields fits TypeORM's partial types, and an unloaded relation is warned of",
  async (t) => {
    const dir = projectWithTools(t, {
      'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true } }',
      'a.ts': `import type { Hidden, WriteOnly } from 'fastify-services'
      import { Column, type DeepPartial, Entity, ManyToOne, type Relation, type Repository } from 'typeorm'
      @Entity() export class User {
        @Column('int') id!: number
        @Column('text') hash!: Hidden<string>
        @Column('int') pin!: WriteOnly<number | null>
        @Column('date') seen!: Hidden<Date>
        @ManyToOne(() => User) boss!: Relation<User>
        @ManyToOne(() => User) deputy?: Relation<User>
      }
      declare const users: Repository<User>
      export class AService {
        async create(): Promise<User> {
          const user = new User()
          const partial: DeepPartial<User> = { hash: 'a', pin: 1, boss: user }
          await users.insert(user)
          await users.update(1, { hash: user.hash, seen: new Date() })
          await users.findOneBy({ hash: 'a' })
          return users.save(users.create(partial))
        }
      }`,
    })
    t.equal(await typeCheck(dir, { experimentalDecorators: true }), '')
    t.match(
      (await cli('routes', dir)).stderr,
      /^Warning: \S+a.ts:8: the decorator @ManyToOne [^\n]*\nDeclare such a field as optional/,
    )
  },
)
