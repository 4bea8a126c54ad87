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

export interface DelegationOptions extends CallOptions {
  /** Default `random-pairs`: the cheapest masks, and the kind that the 2014 reference reads. */
  kind?: DelegationKind | undefined;
}

/**
 * What a client needs to delegate hashes under one key at one work factor. Parameters are public,
 * but a client must get them from its deployer, never from the helper.
 *
 * @example
 * const delegation = await MakwaDelegation.generate(key, 262144);
 * await writeFile('262144.deleg', delegation.export());
 */
export class MakwaDelegation {
  readonly modulus: bigint;
  readonly bits: number;
  readonly workFactor: number;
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
   * Random pairs cost 300 hashes, which a private key does by the fast path; the others cost one.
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

  static decode(encoded: Encoded | undefined): MakwaDelegation {
    return new MakwaDelegation(loadParameters(encoded!));
  }

  export(): Uint8Array {
    return encodeParameters(loadParameters(this));
  }

  /** JSON has no BigInt, and a logger should not throw on parameters. */
  toJSON(): { bits: number; workFactor: number; kind: DelegationKind } {
    return { bits: this.bits, workFactor: this.workFactor, kind: this.kind };
  }
}
