/*
 * The reduction of batch.c with half the multiplications, and as many more additions:
 *
 *   x r + x' r' = (x + r')(x' + r) - x x' - r r'    (Winograd, 1968)
 *
 * Those sums must fit 52 bits. So the low L-1 limbs are cut anew into digits of 51 bits, and the
 * rows are in such digits too. Digit i's row is 2^(51i - 52(L-1)) mod n. There are at most L+2 of
 * them, each times less than 2^51, which is less than the L-1 rows of single.c can add.
 */
#include "ifma.h"

enum { DIGIT_BITS = 51, BLOCK = 7, MAX_DIGITS = MAX_LIMBS + 2 + BLOCK };

static int digits_of(const ring *r) { return 2 * ((LIMB_BITS * (r->limbs - 1) + 101) / 102); }
static int columns_of(const ring *r) {
  return BLOCK * ((r->bits + BLOCK * DIGIT_BITS - 1) / (BLOCK * DIGIT_BITS));
}

/* The rows, and after them two lines with the low and the high halves of each column's r r'. */
static limb *line_of(const ring *r, int i) { return row_of(r, r->limbs) + i * columns_of(r); }

size_t ifma_paired_bytes(const ring *r) {
  if (r->limbs < LEAST_PAIRED_LIMBS) return 0;
  return (size_t)((digits_of(r) + 2) * columns_of(r)) * sizeof(limb);
}

void ifma_prepare_paired(const ring *r) {
  const int L = r->limbs, digits = digits_of(r), columns = columns_of(r);
  const radix form = {L, LIMB_BITS};
  limb row[MAX_LIMBS] = {0};
  uint8_t bytes[8 * MAX_LIMBS];
  const int exponent = DIGIT_BITS * digits - LIMB_BITS * (L - 1);
  row[exponent / LIMB_BITS] = (limb)1 << exponent % LIMB_BITS;
  for (int i = digits; i-- > 0;) {
    double_and_add(form, row, 0, row_of(r, L - 1));
    ifma_divide_by_limb(r, row);
    pack(form, bytes, byte_length(r), row);
    unpack((radix){columns, DIGIT_BITS}, line_of(r, i), bytes, byte_length(r));
  }
  wipe(row, sizeof row);
  wipe(bytes, sizeof bytes);

  for (int i = 0; i < digits; i += 2) {
    for (int c = 0; c < columns; c++) {
      double_limb product = (double_limb)line_of(r, i)[c] * line_of(r, i + 1)[c];
      line_of(r, digits)[c] += (limb)product & LIMB_MASK;
      line_of(r, digits + 1)[c] += (limb)(product >> LIMB_BITS);
    }
  }
}

/* Adds a signed column at bit 51c to `sum`, which is signed columns of 52 bits, up to column L. */
INLINE void add_column(batch_limb *sum, vec column, int c, int L) {
  const int at = DIGIT_BITS * c / LIMB_BITS, shift = DIGIT_BITS * c % LIMB_BITS;
  if (at > L) return;
  store(sum[at], add(load(sum[at]), both(shift_up(column, shift), splat(LIMB_MASK))));
  if (at == L) return;
  store(sum[at + 1], add(load(sum[at + 1]), shift_down_signed(column, LIMB_BITS - shift)));
}

/* Overwrites the product `t`. The result fits L limbs, so whatever stands above them cancels. */
IFMA void ifma_reduce_paired(const ring *r, batch_limb *out, batch_limb *t) {
  const int L = r->limbs, digits = digits_of(r), columns = columns_of(r);
  ALIGNED batch_limb x[MAX_DIGITS];
  for (int i = 0; i < digits; i++) {
    const int at = DIGIT_BITS * i / LIMB_BITS, shift = DIGIT_BITS * i % LIMB_BITS;
    const vec low = at < L - 1 ? shift_down_signed(load(t[at]), shift) : ZERO;
    const vec high = at + 1 < L - 1 ? shift_up(load(t[at + 1]), LIMB_BITS - shift) : ZERO;
    store(x[i], both(either(low, high), splat(LIMB_MASK >> 1)));
  }
  vec pairs_low = ZERO, pairs_high = ZERO;
  for (int i = 0; i < digits; i += 2) {
    pairs_low = add_low(pairs_low, ALL, load(x[i]), load(x[i + 1]));
    pairs_high = add_high(pairs_high, ALL, load(x[i]), load(x[i + 1]));
  }

  batch_limb *sum = t + L - 1;
  vec below = ZERO; /* A high half lies 52 bits up, so it counts double in the next column. */
  for (int c = 0; c < columns; c += BLOCK) {
    vec low[BLOCK], high[BLOCK];
    EACH(k, BLOCK) low[k] = high[k] = ZERO;
    const limb *row = row_of(r, L) + c;
    for (int i = 0; i < digits; i += 2, row += 2 * columns) {
      EACH(k, BLOCK) {
        const vec a = add(load(x[i]), splat(row[columns + k]));
        const vec b = add(load(x[i + 1]), splat(row[k]));
        low[k] = add_low(low[k], ALL, a, b);
        high[k] = add_high(high[k], ALL, a, b);
      }
    }
    EACH(k, BLOCK) {
      const vec column = subtract(low[k], add(pairs_low, splat(row[k])));
      add_column(sum, add(column, add(below, below)), c + k, L);
      below = subtract(high[k], add(pairs_high, splat(row[columns + k])));
    }
  }
  add_column(sum, add(below, below), columns, L);

  const limb *n = row_of(r, L - 1);
  const vec q = add_low(ZERO, ALL, load(sum[0]), splat(inverse_of(r)));
  vec carried = shift_down_signed(add_low(load(sum[0]), ALL, q, splat(n[0])), LIMB_BITS);
  for (int i = 0; i < L; i++) {
    vec column = add_high(load(sum[i + 1]), ALL, q, splat(n[i]));
    if (i + 1 < L) column = add_low(column, ALL, q, splat(n[i + 1]));
    column = add(column, carried);
    store(out[i], both(column, splat(LIMB_MASK)));
    carried = shift_down_signed(column, LIMB_BITS);
  }
}
