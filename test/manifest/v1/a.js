import { Type } from '@sinclair/typebox';
import { respond } from 'fastify-services';
export const Named = Type.Object({ name: Type.String({ minLength: 2 }) });
export class Money {
    text;
    constructor(text) {
        this.text = text;
    }
    toJSON() { return this.text; }
}
export class AService {
    save(body) { return body; }
    echo(row) { return respond({ ...row, pin: 1 }); }
    name(named, file) { return named; }
    query(currentUser, paging) { return { total: paging.limit, rows: [] }; }
    async *list(signal) { yield 1; }
}
