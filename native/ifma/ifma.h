/* Montgomery multiplication with a folded reduction, for AVX-512 IFMA. */
#ifndef MAKWA_IFMA_H
#define MAKWA_IFMA_H

#include "limbs.h"
#ifdef MAKWA_LANES /* A stand-in in plain C, for tests. */
#include MAKWA_LANES
#else
#include "lanes.h"
#endif

/*
 * A number is L limbs of 52 bits, least first, in V = ceil(L / 8) aligned vectors.
 * With R = 2^(52L), the residue x is held as any a = xR (mod n) with a < 2Ln.
 *
 * L leaves 9 spare bits above n. As 4L <= 320 < 2^9, that gives 4Ln < R, which is what keeps a
 * product of residues under 2Ln again (see `reduce` in single.c).
 */
enum {
  LIMB_BITS = 52,
  SPARE_BITS = 9,
  MAX_VECTORS = 10,
  MAX_LIMBS = 8 * MAX_VECTORS,
};
#define LIMB_MASK ((UINT64_C(1) << LIMB_BITS) - 1)

typedef unsigned __int128 double_limb;

typedef struct {
  /* -2^(-52(L-1-i)) / n mod 2^52, the power taken modulo n: limb i's share of the quotient.
     The last one stands in lane 7 of the last vector. */
  ALIGNED limb shares[MAX_LIMBS];
  ALIGNED limb r_squared[MAX_LIMBS];
  /* L rows of V vectors: row i < L-1 is 2^(-52(L-1-i)) mod n, and row L-1 is n. */
  ALIGNED limb rows[];
} modulus;

static inline limb *row_of(const ring *r, int i) {
  return ((modulus *)r->tables)->rows + (size_t)i * r->words;
}

static inline limb *modulus_of(const ring *r) { return row_of(r, r->limbs - 1); }

/* -1/n mod 2^52 */
static inline limb inverse_of(const ring *r) {
  return ((modulus *)r->tables)->shares[r->words - 1];
}

/* Gives a ring the functions of single.c for its size. */
void ifma_choose_single(ring *r);

/* The same limb of eight numbers. */
typedef limb batch_limb[BATCH_WAYS];
void ifma_square_batch(const chain *chains, int ways, uint32_t count);

/* A set of lanes has one bit for each. */
#define ZERO splat(0)
enum { ALL = 0xff, FIRST = 0x01 };

#ifdef MAKWA_CHECK_BOUNDS
INLINE void check_columns(vec columns) {
  ALIGNED limb lanes[8];
  __builtin_memcpy(lanes, &columns, sizeof lanes);
  for (int lane = 0; lane < 8; lane++) BOUND(lanes[lane], 0x1p61);
}

/* a < 2Ln, judged by the leading 64 bits. `step` is the distance between a's limbs. */
static inline void check_residue(const ring *r, const limb *a, int step) {
  long double size = 0, n = 0;
  for (int i = r->limbs; i-- > 0;) {
    size = size * 0x1p52 + a[i * step], n = n * 0x1p52 + modulus_of(r)[i];
  }
  BOUND(size, 2 * r->limbs * n);
}
#endif

#endif
