// Servers that a script starts for itself, from Debian's packages.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import pg from 'pg'
import { freePort } from '../example.ts'
import { until } from '../serve.ts'

export const home = mkdtempSync(join(tmpdir(), 'daemons-'))
export const stops = [() => rmSync(home, { recursive: true, force: true })]

// PostgreSQL refuses to run as root.
const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']))
export const owner = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {}
if (owner.uid) chownSync(home, owner.uid, owner.gid)

export function daemon(command, args, signal) {
  const child = spawn(command, args, { ...owner, cwd: home, stdio: 'ignore' })
  const exited = once(child, 'exit')
  const stop = () => Promise.all([child.kill(signal), exited])
  stops.push(stop)
  return stop
}

export async function query(url, sql) {
  const client = new pg.Client(url)
  await client.connect()
  return (await client.query(sql).finally(() => client.end())).rows
}

export async function startPostgres() {
  const bin = join('/usr/lib/postgresql', String(Math.max(...readdirSync('/usr/lib/postgresql').map(Number))), 'bin')
  const port = await freePort()
  execFileSync(join(bin, 'initdb'), ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale'], {
    ...owner,
    cwd: home,
  })
  daemon(join(bin, 'postgres'), ['-D', 'data', '-h', '127.0.0.1', '-p', String(port), '-k', home], 'SIGINT')
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`
  await until(() => query(url, 'select 1').catch(() => false), 'PostgreSQL answers')
  return url
}

export async function stopAll() {
  for (const stop of stops.reverse()) await stop()
}

export async function startNginx(ports) {
  const port = await freePort()
  const config = join(home, `nginx-${port}.conf`)
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${home}/${name};`,
  )
  writeFileSync(
    config,
    `daemon off; pid ${home}/nginx-${port}.pid; events {}
    http {
      access_log off; ${folders.join(' ')}
      upstream app { ${ports.map((each) => `server 127.0.0.1:${each} fail_timeout=1s;`).join(' ')} }
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://app; proxy_set_header Host $http_host; add_header X-Replica $upstream_addr always; }
      }
    }`,
  )
  daemon('/usr/sbin/nginx', ['-c', config, '-e', join(home, 'nginx.log')], 'SIGTERM')
  const origin = `http://127.0.0.1:${port}`
  await until(() => fetch(origin).catch(() => false), 'nginx answers')
  return origin
}
