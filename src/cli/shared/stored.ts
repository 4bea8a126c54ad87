import { loadKey } from '../../core/key.js';
import { decodeStored, suitesOf } from '../../core/suite.js';
import { storedText } from '../../hasher/stored.js';
import { Makwa } from '../../makwa.js';
import { readKey } from './files.js';

/** The stored string, and a Makwa with the hash function that made it. */
export async function openStored(
  keyPath: string | undefined,
  text: string,
): Promise<[Makwa, string]> {
  const key = await readKey(keyPath);
  const stored = storedText(text);
  const [, { hash }] = decodeStored(suitesOf(loadKey(key)), stored);
  return [new Makwa(key, { hash }), stored];
}
