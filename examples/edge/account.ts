import { DurableObject } from 'cloudflare:workers';

/** One object for each user name. Any other store would do. */
export class Account extends DurableObject {
  passwordHash(): Promise<string | undefined> {
    return this.ctx.storage.get<string>('passwordHash');
  }

  /** Compare and swap, so that no sign-up or update overwrites what it has not seen. */
  async swap(expected: string | undefined, passwordHash: string): Promise<boolean> {
    if ((await this.passwordHash()) !== expected) return false;
    await this.ctx.storage.put('passwordHash', passwordHash);
    return true;
  }
}
