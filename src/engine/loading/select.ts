// Chooses the best engine that works here. Nothing is loaded until the first use.
import { environment, loadEngine, whyNotNative } from '#platform';
import { isPage } from '../../runtime/page.js';
import { warnOfSlowdown } from '../../runtime/warning.js';
import { MakwaError } from '../../support/errors.js';
import { bigintEngine } from '../bigint.js';
import type { Engine, EngineName, KernelName, Modulus, WasmKernel } from '../engine.js';
import { createWasmEngine } from '../wasm.js';
import { computesCorrectly, race } from './trials.js';
import { moduleOf } from './wasm-module.js';

/** An engine, or one of its kernels if it has any. */
export type EngineId = KernelName | 'openssl' | 'bigint';

/** Each kernel's engine, fastest first. Integer SIMD is slower than OpenSSL's assembly. */
export const ENGINE_OF: Readonly<Record<EngineId, EngineName>> = {
  ifma: 'native',
  avx512: 'native',
  avx2: 'native',
  neon: 'native',
  'relaxed-simd': 'wasm',
  openssl: 'openssl',
  simd128: 'wasm',
  bigint: 'bigint',
};
export const ENGINE_IDS = Object.keys(ENGINE_OF) as readonly EngineId[];
/**
 * NEON wins even if it is slightly slower than OpenSSL, because it takes constant time and makes
 * cheaper proofs.
 */
const NEON_HANDICAP = 1.15;

const probed = new Map<EngineId, Engine | string>([['bigint', bigintEngine]]);
let preferred: Engine | undefined;

export const idOf = (engine: Engine): EngineId => engine.kernel ?? (engine.name as EngineId);

const isWasm = (id: EngineId): id is WasmKernel => ENGINE_OF[id] === 'wasm';

/** The engine, or the reason why it cannot run here. */
export function probeEngine(id: EngineId): Engine | string {
  if (!probed.has(id)) {
    try {
      const engine = isWasm(id) ? createWasmEngine(id, moduleOf(id)) : loadEngine(id as 'openssl');
      const doubt = id === 'relaxed-simd' ? ": this runtime's multiply-add is not fused" : '';
      probed.set(id, computesCorrectly(engine) ? engine : `it gave a wrong result${doubt}`);
    } catch (error) {
      probed.set(id, (error as Error).message);
    }
  }
  return probed.get(id)!;
}

function firstOf(
  ids: readonly EngineId[],
  fits = (_: Engine): boolean => true,
): Engine | undefined {
  for (const id of ids) {
    const engine = probeEngine(id);
    if (typeof engine !== 'string' && fits(engine)) return engine;
  }
  return undefined;
}

/** Returns the first of `ids` that runs, or throws an error that names `setting`. */
function insistOn(
  setting: string,
  ids: readonly EngineId[],
  choices: readonly string[] = [],
): Engine {
  const engine = firstOf(ids);
  if (engine) return engine;
  const reasons = [...new Set(ids.map(probeEngine))].join(', or ');
  const reason = reasons || `the choices are ${choices.join(', ')}`;
  throw new MakwaError('ENGINE_UNAVAILABLE', `${setting} cannot run: ${reason}`);
}

export function forceEngine(id: EngineId): void {
  preferred = insistOn(id, [id]);
}

function best(): Engine {
  const engine = firstOf(ENGINE_IDS)!;
  const cause = whyNotNative();
  if (cause) {
    warnOfSlowdown(
      'engine',
      `makwa runs on ${engine.name}, which is slower than native: ${cause}.`,
    );
  } else if (engine === bigintEngine && isPage()) {
    warnOfSlowdown('engine', `makwa runs on bigint, which is slow: ${probeEngine('simd128')}.`);
  }
  // Arm cores differ too much for a fixed order, so we time both engines.
  const rival = engine.kernel === 'neon' && firstOf(['openssl']);
  if (!rival) return engine;
  const [ours, theirs] = race([engine, rival]);
  return ours! <= NEON_HANDICAP * theirs! ? engine : rival;
}

function choose(): Engine {
  const name = environment('MAKWA_ENGINE');
  const kernel = environment('MAKWA_KERNEL');
  const kernels = ENGINE_IDS.filter((id) => ENGINE_OF[id] !== id);
  const wanted = (id: EngineId): boolean => !kernel || id === kernel || !kernels.includes(id);
  const forced = kernel && insistOn(`MAKWA_KERNEL=${kernel}`, kernels.filter(wanted), kernels);
  if (!name) return forced || best();
  const ids = ENGINE_IDS.filter((id) => ENGINE_OF[id] === name);
  const choices = [...new Set(Object.values(ENGINE_OF))];
  return insistOn(`MAKWA_ENGINE=${name}`, ids.some(wanted) ? ids.filter(wanted) : ids, choices);
}

export function currentEngine(): Engine {
  preferred ??= choose();
  return preferred;
}

/**
 * Returns the name of the engine that does the arithmetic here: the fastest that works, or the one
 * that `MAKWA_ENGINE` forces. From fastest to slowest they are `native`, `wasm` or `openssl`, and
 * `bigint`.
 *
 * @throws `ENGINE_UNAVAILABLE` if a forced engine cannot run.
 *
 * @example
 * console.log(`hashing on ${engineName()}`);
 */
export function engineName(): EngineName {
  return currentEngine().name;
}

/** Returns the engine in use, or the next best one if a modulus is too large for it. */
export function engineFor(...moduli: Modulus[]): Engine {
  const fits = ({ minBits, maxBits }: Engine): boolean =>
    moduli.every(({ bits }) => bits >= minBits && bits <= maxBits);
  const engine = currentEngine();
  return fits(engine) ? engine : firstOf(ENGINE_IDS.slice(ENGINE_IDS.indexOf(idOf(engine))), fits)!;
}
