import { loadKey } from '../../core/key.js';
import { decodeStored, suitesOf } from '../../core/suite.js';
import { unwrap } from '../../formats/wrapped.js';
import { storedText } from '../../hasher/stored.js';
import { Makwa } from '../../makwa.js';
import { readKey } from './files.js';

/**
 * Returns a Makwa with the hash function that made a stored string, that string, and its prefix if
 * it is wrapped.
 */
export async function openStored(
  keyPath: string | undefined,
  text: string,
): Promise<[Makwa, string, string]> {
  const key = await readKey(keyPath);
  const { prefix, inner: stored } = unwrap(storedText(text));
  const [, { hash }] = decodeStored(suitesOf(loadKey(key)), stored);
  return [new Makwa(key, { hash }), stored, prefix];
}
