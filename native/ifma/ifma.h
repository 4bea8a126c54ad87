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
  enum { UNDECIDED, PLAIN, PAIRED } batch_reduction;
  /* L rows of V vectors: row i < L-1 is 2^(-52(L-1-i)) mod n, and row L-1 is n. Then paired.c's. */
  ALIGNED limb rows[];
} modulus;

static inline limb *row_of(const ring *r, int i) {
  return ((modulus *)r->tables)->rows + (size_t)i * r->words;
}

/* -1/n mod 2^52 */
static inline limb inverse_of(const ring *r) {
  return ((modulus *)r->tables)->shares[r->words - 1];
}

/* One Montgomery step, a / 2^52 (mod n). It keeps a value below n there. */
void ifma_divide_by_limb(const ring *r, limb *a);

/* Gives a ring the functions of single.c for its size. */
void ifma_choose_single(ring *r);

/* The same limb of eight numbers. */
typedef limb batch_limb[BATCH_WAYS];
void ifma_square_batch(const chain *chains, int ways, uint32_t count);

/* The batch's other reduction. Smaller numbers are factors, which are never in a batch. */
enum { LEAST_PAIRED_LIMBS = 32 };
size_t ifma_paired_bytes(const ring *r);
void ifma_prepare_paired(const ring *r);
void ifma_reduce_paired(const ring *r, batch_limb *out, batch_limb *product);

/* A set of lanes has one bit for each. */
#define ZERO splat(0)
enum { ALL = 0xff, FIRST = 0x01 };

#endif
