import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto'

// One of the settings that OWASP recommends for scrypt.
const COST = { N: 2 ** 14, r: 8, p: 5 }

function derive(password: string, salt: string, cost: typeof COST): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    scrypt(password.normalize(), salt, 32, cost, (error, key) => (error ? reject(error) : resolve(key))),
  )
}

/** The cost is stored with the hash, so that it can be raised later. */
export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString('hex')
  return [COST.N, COST.r, COST.p, salt, (await derive(password, salt, COST)).toString('hex')].join(':')
}

/** Takes as long without a hash, so that the time does not tell who has an account. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  const [N = COST.N, r = COST.r, p = COST.p, salt = '', key] = hash?.split(':') ?? []
  const derived = await derive(password, salt, { N: Number(N), r: Number(r), p: Number(p) })
  return key !== undefined && timingSafeEqual(derived, Buffer.from(key, 'hex'))
}
