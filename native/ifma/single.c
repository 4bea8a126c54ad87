/*
 * One number across the lanes, written once for V vectors and compiled for each V, so that the
 * loops unroll and the sums stay in registers. Where L falls short of 8V by `pad` limbs, the
 * product is moved up by as many columns, so that its halves still meet between vectors.
 *
 * No column overflows: it takes at most 2L terms below 2^52 from the product and 2L from the
 * fold, and carries below 2^12; 4L <= 320 keeps that under 2^61.
 */
#include "ifma.h"

/* A double-length product. The low half is carried; the high half is columns below 2^60. */
typedef struct {
  ALIGNED limb low[MAX_LIMBS], high[MAX_LIMBS];
} __attribute__((may_alias)) halves;

/*
 * Turns columns into limbs and returns, in lane 0, what is carried out of the top.
 * After one pass a column is below 2^52 + 2^12, so it either generates a carry of one, or
 * propagates one (all ones), or absorbs it. Adding those lane masks as integers does the ripple.
 */
INLINE vec carry(limb *out, const vec *columns, int V) {
  const vec mask = splat(LIMB_MASK);
  vec below = ZERO;
  unsigned ripple = 0;
  EACH(v, V) {
    CHECKED(check_columns(columns[v]);)
    vec excess = above52(columns[v]);
    vec sum = add(both(columns[v], mask), window(below, excess, 7));
    unsigned propagates = equal(sum, mask);
    ripple = (ripple >> 8) + 2 * greater(sum, mask) + propagates;
    store(out + 8 * v, both(add_in(sum, ripple ^ propagates, splat(1)), mask));
    below = excess;
  }
  return add_in(window(below, ZERO, 7), FIRST, splat(ripple >> 8));
}

/* The lanes above (half = 0) or below (1) lane `diagonal`, which may lie outside the vector. */
INLINE unsigned off_diagonal(int diagonal, int half) {
  int split = diagonal + 1 - half;
  unsigned below = split <= 0 ? 0 : split >= 8 ? ALL : (1u << split) - 1;
  return half ? below : below ^ ALL;
}

/* The high 52 bits of a product belong one column up. They are summed apart, and moved once. */
typedef struct {
  vec low[MAX_VECTORS], high[MAX_VECTORS];
} sums;

/*
 * Adds to the low (half = 0) or high (1) L columns of a * b the share of b's limbs 8u+s, for all u.
 * That limb, times vector v of a shifted by s limbs, lands on vector u+v.
 *
 * A squaring takes each a[i] * a[j] once. The limb from b is the lower of the two in the low half,
 * and the higher in the high half, which leaves the fewest lanes idle.
 */
INLINE void accumulate(sums *sum, const limb *a, const limb *b, bool squaring, int half, int s,
                       int V, int pad) {
  vec shifted[MAX_VECTORS + 1];
  EACH(v, V + 1) {
    shifted[v] = window(v > 0 ? load(a + 8 * v - 8) : ZERO, v < V ? load(a + 8 * v) : ZERO, 8 - s);
  }
  EACH(u, V) EACH(c, V) {
    const int v = half * V + c - u, j = 8 * u + s - pad;
    unsigned lanes = squaring ? off_diagonal(j + s - 8 * v, half) : ALL;
    if (j < 0 || v < 0 || v > V || (v == V && s <= pad) || lanes == 0) continue;
    sum->low[c] = add_low(sum->low[c], lanes, shifted[v], splat(b[j]));
    sum->high[c] = add_high(sum->high[c], lanes, shifted[v], splat(b[j]));
  }
}

/* Makes columns of the sums and clears them. A squaring doubles them and adds the a[i]^2. */
INLINE void collect(vec *columns, sums *sum, vec *below, const limb *a, bool squaring, int half,
                    int V, int pad) {
  EACH(c, V) {
    columns[c] = add(sum->low[c], window(*below, sum->high[c], 7));
    *below = sum->high[c];
    sum->low[c] = sum->high[c] = ZERO;
    if (!squaring) continue;
    const int at = half * V + c, v = at / 2;
    vec x = window(v > 0 ? load(a + 8 * v - 8) : ZERO, load(a + 8 * v), 8 - pad / 2);
    vec diagonal = zip(add_low(ZERO, ALL, x, x), add_high(ZERO, ALL, x, x), at % 2);
    columns[c] = add(add(columns[c], columns[c]), diagonal);
  }
}

/* The low half is carried in the midst of the high half, whose products fill its waits. */
INLINE void product(halves *out, const limb *a, const limb *b, bool squaring, int V, int pad) {
  sums sum;
  vec columns[MAX_VECTORS], below = ZERO;
  EACH(v, V) sum.low[v] = sum.high[v] = ZERO;
  EACH(s, 8) accumulate(&sum, a, b, squaring, 0, s, V, pad);
  collect(columns, &sum, &below, a, squaring, 0, V, pad);

  EACH(s, 4) accumulate(&sum, a, b, squaring, 1, s, V, pad);
  vec carried = carry(out->low, columns, V);
  EACH(s, 4) accumulate(&sum, a, b, squaring, 1, 4 + s, V, pad);
  collect(columns, &sum, &below, a, squaring, 1, V, pad);
  columns[0] = add(columns[0], carried);
  EACH(v, V) store(out->high + 8 * v, columns[v]);
  CHECKED(for (int i = 0; i < 8 * V; i++)) BOUND(out->high[i], 0x1p60);
}

INLINE void add_row(vec *low, vec *high, vec times, const limb *row, int V) {
  EACH(v, V) {
    low[v] = add_low(low[v], ALL, load(row + 8 * v), times);
    high[v] = add_high(high[v], ALL, load(row + 8 * v), times);
  }
}

/*
 * Divides K limbs by 2^(52K) modulo n, and leaves the result as V vectors of columns. The limbs are
 * the last K of the `count` vectors at `in`. Word-by-word Montgomery reduction would wait on a chain
 * of K quotients, and this has one.
 *
 * Limb i < K-1 weighs 2^(52i), which modulo n is one of the table's last K rows at column K-1. These
 * rows fold in independently. Then q * n clears column K-1, and what stands above it is the result.
 * q is linear in the limbs, so it is known from `shares` before the rows are summed.
 *
 * Each row is at most n and is multiplied by less than 2^52, so the result is below Kn.
 */
INLINE void fold(vec *high, const limb *in, int count, const modulus *m, int V, int pad) {
  const int K = 8 * count - pad;
  const limb *limbs = in + pad, *rows = m->rows + 8 * V * 8 * (V - count);
  vec low[MAX_VECTORS], shares = ZERO; /* `low` is from column K-1, and `high` from column K. */
  EACH(v, count) {
    shares = add_low(shares, ALL, load(in + 8 * v), load(m->shares + 8 * (V - count + v)));
  }
  EACH(v, V) low[v] = high[v] = ZERO;
  const limb q = total(shares);
  low[0] = add_in(ZERO, FIRST, splat(limbs[K - 1]));

  UNROLL(3)
  for (int i = 0; i < K - 1; i++) add_row(low, high, splat(limbs[i]), rows + 8 * V * i, V);
  add_row(low, high, splat(q), rows + 8 * V * (K - 1), V);

  high[0] = add_in(high[0], FIRST, above52(low[0]));
  EACH(v, V) high[v] = add(high[v], window(low[v], v + 1 < V ? low[v + 1] : ZERO, 1));
}

/*
 * out = t / R (mod n). The result is below ab/R + Ln. For a, b < 2Ln that is below
 * Ln (4Ln/R) + Ln < 2Ln, since 4Ln < R.
 */
INLINE void reduce_at_once(limb *out, const halves *t, const modulus *m, int V, int pad) {
  vec columns[MAX_VECTORS];
  fold(columns, t->low, V, m, V, pad);
  EACH(v, V) columns[v] = add(columns[v], load(t->high + 8 * v));
  carry(out, columns, V);
}

/*
 * The same, for half of the low limbs at a time. Both folds read the same half of the table, which
 * still fits a first-level cache when the whole does not. The two add no more to the result, or to
 * a column, than one fold of all the limbs does.
 */
INLINE void reduce_in_two(limb *out, const halves *t, const modulus *m, int V) {
  const int first = V / 2, second = V - first;
  vec once[MAX_VECTORS], twice[MAX_VECTORS];
  ALIGNED limb limbs[MAX_LIMBS];
  fold(once, t->low, first, m, V, 0);
  EACH(v, second) once[v] = add(once[v], load(t->low + 8 * (first + v)));
  const vec carried = carry(limbs, once, second);

  fold(twice, limbs, second, m, V, 0);
  twice[0] = add(twice[0], carried);
  EACH(v, first) twice[v] = add(twice[v], once[second + v]);
  EACH(v, V) twice[v] = add(twice[v], load(t->high + 8 * v));
  carry(out, twice, V);
}

/* With 8 vectors the table has 32 KiB. */
INLINE void reduce(limb *out, const halves *t, const modulus *m, int V, int pad) {
  if (V > 8) reduce_in_two(out, t, m, V);
  else reduce_at_once(out, t, m, V, pad);
}

INLINE void select_entry(limb *out, const limb *table, unsigned count, unsigned index, int V) {
  vec chosen[MAX_VECTORS];
  EACH(v, V) chosen[v] = ZERO;
  for (unsigned entry = 0; entry < count; entry++) {
    const vec keep = splat(mask_if_equal(entry, index));
    EACH(v, V) chosen[v] = either(chosen[v], both(load(table + 8 * (entry * V + v)), keep));
  }
  EACH(v, V) store(out + 8 * v, chosen[v]);
}

/* Every whole number of vectors, and 20 limbs for the factors of a 2048-bit key. */
#define SIZES(X) X(8) X(16) X(20) X(24) X(32) X(40) X(48) X(56) X(64) X(72) X(80)
#define VECTORS(L) ((L + 7) / 8)
#define DEFINE(L)                                                                                 \
  IFMA static void square##L(const ring *r, wide *out, const word *a) {                           \
    (void)r, product((halves *)out, a, a, true, VECTORS(L), L % 8);                               \
  }                                                                                               \
  IFMA static void multiply##L(const ring *r, wide *out, const word *a, const word *b) {          \
    (void)r, product((halves *)out, a, b, false, VECTORS(L), L % 8);                              \
  }                                                                                               \
  IFMA static void reduce##L(const ring *r, word *out, wide *t) {                                 \
    reduce(out, (const halves *)t, r->tables, VECTORS(L), L % 8);                                 \
    CHECKED(check_residue(r, out, 1);)                                                            \
  }                                                                                               \
  IFMA static void select##L(const ring *r, word *out, const word *table, unsigned count,         \
                             unsigned index) {                                                    \
    (void)r, select_entry(out, table, count, index, VECTORS(L));                                  \
  }
#define CHOOSE(L)                                                                                 \
  if (r->limbs <= L) {                                                                            \
    r->limbs = L, r->square = square##L, r->multiply = multiply##L;                               \
    r->reduce = reduce##L, r->select = select##L;                                                 \
    return;                                                                                       \
  }

SIZES(DEFINE)
void ifma_choose_single(ring *r) { SIZES(CHOOSE) }
