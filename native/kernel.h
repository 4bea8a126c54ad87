/* Montgomery multiplication with a folded reduction, in two halves that callers can interleave. */
#ifndef MAKWA_KERNEL_H
#define MAKWA_KERNEL_H

#include <stdint.h>

/*
 * A number is L = 8V limbs of 52 bits, least first, each in a 64-bit word, 64-byte aligned.
 * With R = 2^(52L), the residue x is held as any a = xR (mod n) with a < 2Ln.
 *
 * V is the least that leaves 9 spare bits above n. As 4L <= 320 < 2^9, that gives 4Ln < R,
 * which is what keeps a product of residues under 2Ln again (see `reduce` in kernel.c).
 */
enum {
  LIMB_BITS = 52,
  SPARE_BITS = 9,
  MAX_VECTORS = 10,
  MAX_LIMBS = 8 * MAX_VECTORS,
};
#define LIMB_MASK ((UINT64_C(1) << LIMB_BITS) - 1)
#define ALIGNED _Alignas(64)

typedef uint64_t limb;

typedef struct {
  /* -2^(-52(L-1-i)) / n mod 2^52, the power taken modulo n: limb i's share of the quotient. */
  ALIGNED limb shares[MAX_LIMBS];
  ALIGNED limb r_squared[MAX_LIMBS];
  int vectors;
  /* L rows of L limbs: row i < L-1 is 2^(-52(L-1-i)) mod n, and row L-1 is n. */
  ALIGNED limb rows[];
} modulus;

/* A double-length product. The low half is carried; the high half is columns below 2^60. */
typedef struct {
  ALIGNED limb low[MAX_LIMBS];
  ALIGNED limb high[MAX_LIMBS];
} wide;

typedef struct {
  void (*square)(wide *out, const limb *a);
  void (*multiply)(wide *out, const limb *a, const limb *b);
  /* out = product / R (mod n) */
  void (*reduce)(limb *out, const wide *product, const modulus *m);
  /* out = table[index], reading all `count` entries, which lie L limbs apart. */
  void (*select)(limb *out, const limb *table, unsigned count, unsigned index);
} kernel;

/* Indexed by V. No branch or address in any of them depends on a value. */
extern const kernel KERNELS[MAX_VECTORS + 1];

/* The same limb of eight numbers. */
enum { BATCH_WAYS = 8 };
typedef limb batch_limb[BATCH_WAYS];

/* Squares eight residues in place, with 2L limbs of scratch. In batch.c; as constant in time. */
void batch_square(batch_limb *a, batch_limb *scratch, const modulus *m, int vectors);

/* For kernel.c and batch.c. A set of lanes has one bit for each. */
#define EACH(i, count) UNROLLED for (int i = 0; i < (count); i++)
#define ZERO splat(0)
enum { ALL = 0xff, FIRST = 0x01 };

#endif
