import { type KeyInput, keysOfObjects, loadKey } from '../core/key.js';
import { runInSlices } from '../engine/computation.js';
import { encodeParameters, type Parameters } from '../formats/delegation.js';
import type { Encoded } from '../formats/text.js';
import { checkWorkFactor } from '../formats/work-factor.js';
import { type CallOptions, checkSignal } from '../support/abort.js';
import { checkChoice, checkOptions } from '../support/arguments.js';
import { MakwaError } from '../support/errors.js';
import { DELEGATION_KINDS, type DelegationKind, generatingParameters, kindOf } from './generate.js';
import { loadParameters, parametersOfObjects } from './load.js';

/** The options of `MakwaDelegation.generate`. */
export interface DelegationOptions extends CallOptions {
  /**
   * How masks are made. The default, `random-pairs`, makes masks fastest but is the slowest to
   * generate. It is the only kind that the Java reference of 2014 reads.
   */
  kind?: DelegationKind | undefined;
}

/**
 * Delegation parameters: what a client needs to delegate hashes at one work factor, under a key
 * that has no generator. They are public, but a client must never get them from the helper, which
 * could choose masks that hide nothing.
 *
 * @example
 * const delegation = await MakwaDelegation.generate(key, 262144);
 * await writeFile('262144.deleg', delegation.export());
 */
export class MakwaDelegation {
  /** The modulus of the key that these parameters belong to. */
  readonly modulus: bigint;
  /** The size of the modulus. */
  readonly bits: number;
  /** The only work factor that these parameters serve. */
  readonly workFactor: number;
  /** How these parameters make masks. */
  readonly kind: DelegationKind;

  private constructor(parameters: Parameters) {
    if (!parameters?.pairs) {
      throw new MakwaError('INVALID_ARGUMENT', 'use MakwaDelegation.generate() or .decode()');
    }
    const { modulus, generator } = parameters;
    this.modulus = modulus.value;
    this.bits = modulus.bits;
    this.workFactor = parameters.workFactor;
    this.kind = kindOf(parameters);
    parametersOfObjects.set(this, parameters);
    keysOfObjects.set(this, { modulus, generator });
    Object.freeze(this);
  }

  /**
   * Generates parameters for one key and work factor. `random-pairs` costs as much as 300 hashes,
   * unless the key is private. The other kinds cost one hash.
   *
   * @throws `INVALID_KEY` if the key is damaged or lacks a generator that the kind needs,
   * `OUT_OF_RANGE`, or `ABORTED`.
   */
  static async generate(
    key: KeyInput | undefined,
    workFactor: number,
    options?: DelegationOptions,
  ): Promise<MakwaDelegation> {
    const { kind = 'random-pairs', signal } = checkOptions('options', options, ['kind', 'signal']);
    checkChoice('kind', kind, DELEGATION_KINDS);
    const work = generatingParameters(loadKey(key), checkWorkFactor(workFactor), kind);
    return new MakwaDelegation(await runInSlices(work, checkSignal(signal)));
  }

  /**
   * Loads parameters from a file's bytes, or from Base64 or hex text.
   *
   * @throws `INVALID_ARGUMENT` for undefined, `MALFORMED_DATA`, `INVALID_KEY` or `OUT_OF_RANGE`.
   */
  static decode(encoded: Encoded | undefined): MakwaDelegation {
    return new MakwaDelegation(loadParameters(encoded!));
  }

  /** Returns the parameters in the specification's binary format, which `decode` reads. */
  export(): Uint8Array {
    return encodeParameters(loadParameters(this));
  }

  /** Returns a short summary, so that logging the parameters does not throw on a BigInt. */
  toJSON(): { bits: number; workFactor: number; kind: DelegationKind } {
    return { bits: this.bits, workFactor: this.workFactor, kind: this.kind };
  }
}
