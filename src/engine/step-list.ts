/** Collects the steps for `Bank.multiply`. */
export class StepList {
  readonly #slots: Uint32Array;
  #length = 0;

  constructor(maxProducts: number) {
    this.#slots = new Uint32Array(3 * maxProducts);
  }

  get steps(): Uint32Array {
    return this.#slots.subarray(0, this.#length);
  }

  /** Adds the step out = a · b, and returns `out`. */
  times(out: number, a: number, b: number): number {
    this.#slots[this.#length++] = out;
    this.#slots[this.#length++] = a;
    this.#slots[this.#length++] = b;
    return out;
  }

  clear(): void {
    this.#length = 0;
  }
}
