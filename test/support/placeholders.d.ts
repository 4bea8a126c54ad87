// What the manual's TypeScript and the @example blocks leave to the reader's own application.
interface User {
  id: number;
  hash: string;
}
declare const user: User | undefined;
declare const users: {
  page(after: number | undefined, limit: number): Promise<{ key: number; stored: string }[]>;
  findOne(filter: object): Promise<User | undefined>;
  updateOne(filter: object, changes: object): Promise<void>;
};
declare function findUser(email: string): Promise<User | undefined>;
declare function replaceHash(user: User, hash: string): Promise<void>;
declare function startSession(user: User): Response;
declare function post(path: string, fields: object): Promise<string>;

declare const key: string | undefined;
declare const email: string;
declare const password: string;
declare const answer: string;
declare const credential: { secretData: string; credentialData: string };
declare const hasher: import('makwa').Hasher;
declare const delegation: import('makwa').MakwaDelegation;
declare const MySha3: new () => import('makwa/jca').MessageDigestSpi;

declare const bcryptjs: typeof import('bcryptjs');
declare const betterAuth: typeof import('better-auth').betterAuth;
declare const createAuthClient: typeof import('better-auth/client').createAuthClient;
declare const writeFile: typeof import('node:fs/promises').writeFile;

declare module 'cloudflare:workers' {
  export class DurableObject {}
  type Stub = { hash(password: string | Uint8Array, salt: string): Promise<string> };
  export const env: { Scrypt: { getByName(name: string): Stub } };
}
