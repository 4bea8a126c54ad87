import { readFileSync } from 'node:fs';
import { MakwaError, MakwaPrivateKey } from 'makwa';
import { ENGINE_IDS, probeEngine } from '../../dist/engine/loading/select.js';

export const released = JSON.parse(
  readFileSync(new URL('../fixtures/format-1.json', import.meta.url), 'utf8'),
);

/** 2048 bits */
export const privateKey = MakwaPrivateKey.decode(released.keys[1].private);
export const publicKey = privateKey.exportPublic();
/** 1273 bits */
export const otherKey = MakwaPrivateKey.decode(released.keys[0].private);

/** The engines that run here, best first, with `native` under the names of its kernels. */
export const engines = ENGINE_IDS.filter((id) => typeof probeEngine(id) !== 'string');
export const kernels = engines.filter((id) => probeEngine(id).name === 'native');
export const engineNames = [...new Set(engines.map((id) => probeEngine(id).name))];

export const hex = (bytes) => Buffer.from(bytes).toString('hex');
export const fromHex = (text) => new Uint8Array(Buffer.from(text, 'hex'));
export const base64 = (bytes) => Buffer.from(bytes).toString('base64');

/** The MakwaError that `call` throws. Any other outcome fails the test. */
export function errorOf(call) {
  try {
    call();
  } catch (error) {
    if (error instanceof MakwaError) return error;
    throw error;
  }
  throw new Error('nothing was thrown');
}

export const codeOf = (call) => errorOf(call).code;

/** What a promise resolves to, or the code of the MakwaError that it rejects with. */
export const outcomeOf = (promise) =>
  promise.catch((error) => {
    if (error instanceof MakwaError) return error.code;
    throw error;
  });
