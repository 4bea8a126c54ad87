// The FMA kernel must be exact for the worst limbs and rows, which no choice of bytes can give it.
// So these tests write into its slots and tables, by the layout of native/fma/form.h.
import { beforeEach, describe, expect, test } from 'vitest';
import { createModulus } from '../../../dist/engine/engine.js';
import { probeEngine } from '../../../dist/engine/loading/select.js';
import { engines } from '../../support/fixtures.js';
import { bytesOf, number } from '../../support/model.js';
import { seeded } from '../../support/random.js';

const LANES = { avx512: 8, avx2: 4, neon: 2, 'relaxed-simd': 4 };
const LINE_INSIDE = 2;
const LINE_HIGH = 3;
const LINE_LOW = 4;
const LINE_ROWS = 5;
/** The most bits for each number of limbs. */
const SIZES = Array.from({ length: 48 }, (_, i) => 2 * i + 2).map((L) => {
  const b = L <= 56 ? 48 : 47;
  return { L, b, bits: b * (L - 1) - 8 };
});
const SIGNS = [() => 1, () => -1, (i) => (i % 2 ? 1 : -1), (i) => (i & 2 ? 1 : -1)];
const SIGN_PAIRS = SIGNS.flatMap((first) => SIGNS.map((second) => [first, second]));
/** The factors of 2^b − 1. Limbs that fall short by these make every rounding lose the most. */
const WORST_LOSS = { 48: [2 ** 24 - 1, 2 ** 24 + 1], 47: [10610063, 13264529] };

describe.for(Object.keys(LANES))('%s is exact', (id) => {
  beforeEach(({ skip }) => skip(!engines.includes(id)));
  const random = seeded(3);

  function open({ L, b, bits }) {
    const n = (number(random.bytes(600)) % (1n << BigInt(bits))) | (1n << BigInt(bits - 1)) | 1n;
    const bank = probeEngine(id).bank(createModulus(n), 3);
    const lanes = LANES[id];
    const columns = lanes * Math.ceil(L / lanes);
    bank.set(0, bytesOf(1n, bank.modulus.length));
    // The addon aligns its memory, so the first 1 shows where things start.
    const fromFirstOne = (buffer) => {
      const doubles = new Float64Array(buffer, 0, buffer.byteLength >> 3);
      return doubles.subarray(doubles.indexOf(1));
    };
    const [slots, table] = [bank.memory, bank.ring.tables?.buffer ?? bank.ring].map(fromFirstOne);
    const half = 2 ** (b - 1);
    return {
      n,
      bank,
      half,
      slot: (i) => slots.subarray(i * (columns + 2 * lanes)).subarray(0, L),
      line: (i) => table.subarray((i - LINE_INSIDE) * columns).subarray(0, columns),
      integer: (limbs) => [...limbs].reduceRight((sum, x) => (sum << BigInt(b)) + BigInt(x), 0n),
      /** As large as `most`, but for low bits that leave the rounding something to lose. */
      extreme: (length, sign, most) =>
        Array.from(
          { length },
          (_, i) => sign(i) * (most - random.below(random.pick([1, 2 ** 31]))),
        ),
      expectResidue(limbs) {
        expect(Math.max(...limbs.slice(0, -1).map(Math.abs))).toBeLessThanOrEqual(half + 64);
        expect(Math.abs(limbs.at(-1))).toBeLessThanOrEqual(1.4 * half);
      },
    };
  }

  test.each(SIZES)('on the largest limbs, $L of them', (size) => {
    const { n, bank, half, slot, integer, extreme, expectResidue } = open(size);
    const largest = (sign) => [
      ...extreme(size.L - 1, sign, half + 64),
      sign(size.L - 1) * Math.floor(1.4 * half),
    ];
    const shortBy = (amount) => Array(size.L).fill(half - amount);
    const worstForSquares = shortBy(Math.floor(Math.sqrt(half)) | 1);
    const cases = [
      ...SIGN_PAIRS.map((signs) => signs.map(largest)),
      WORST_LOSS[size.b].map(shortBy),
      [worstForSquares, worstForSquares],
    ];
    for (const operands of cases) {
      for (const [i, limbs] of operands.entries()) slot(i).set(limbs);
      const [a, b] = operands.map(integer);
      expect((number(bank.get(0)) - a) % n).toBe(0n);
      bank.multiply([2, 0, 1, 0, 0, 0]);
      expect((integer(slot(2)) - a * b) % n).toBe(0n);
      expect((integer(slot(0)) - a * a) % n).toBe(0n);
      for (const i of [0, 2]) expectResidue(slot(i));
    }
  });

  test.each(SIZES)('on the largest rows, $L of them', (size) => {
    const { L, b } = size;
    const { bank, half, slot, line, integer, extreme, expectResidue } = open(size);
    // A kernel that folds twice uses fewer rows. Only its second fold gets limbs here, since the
    // result of the first would be folded again, by rows that stand for no modulus.
    const rowsInUse = id.startsWith('avx') && L >= 64 ? 2 * Math.ceil(L / 4) : L;
    const lastLimb = rowsInUse < L ? L - rowsInUse : L;
    const withTop = (row) => [...row, Math.sign(row[0] ?? 1) * 2 ** (b - 8)];
    const cases = SIGN_PAIRS.map(([rowSign, limbSign]) => [
      Array.from({ length: L }, (_, i) => withTop(extreme(L - 2, () => rowSign(i), half))),
      extreme(L, (i) => limbSign(i + 1), half - 1),
    ]);
    // The first row varies, or every sum would be even, and exact for one bit longer.
    const worstRow = (i) =>
      withTop(
        Array.from({ length: L - 2 }, (_, c) => half + 1 - WORST_LOSS[b][i % 2] - (i ? 0 : c)),
      );
    cases.push([Array.from({ length: L }, (_, i) => worstRow(i)), Array(L).fill(half - 1)]);
    for (const [rows, limbs] of cases) {
      for (const [i, row] of rows.entries()) line(LINE_ROWS + i).set(row);
      for (let c = 0; c < L - 1; c++) {
        let pairs = 0n;
        for (let i = 0; i < rowsInUse; i += 2) pairs += BigInt(rows[i][c]) * BigInt(rows[i + 1][c]);
        const high = Number((5n << BigInt(51 + b)) - pairs);
        line(LINE_HIGH)[c] = high;
        line(LINE_LOW)[c] = Number((5n << BigInt(51 + b)) - pairs - BigInt(high));
      }
      // Another ring's turn makes the WebAssembly engine read this one's table anew.
      probeEngine(id).bank(createModulus(3n), 1).set(0, Uint8Array.of(1));

      // Times a lone top limb, all but the lowest of the limbs become the product's high limbs.
      slot(0).set(limbs.fill(0, lastLimb + 1));
      slot(1).fill(0).fill(1, -1);
      bank.multiply([2, 0, 1]);
      const folded = limbs.slice(1).reduce((sum, x, i) => sum + BigInt(x) * integer(rows[i]), 0n);
      expect(integer(slot(2))).toBe(folded + (BigInt(limbs[0]) << BigInt(b * (L - 1))));
      expectResidue(slot(2));
    }
  });
});
