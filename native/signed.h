/*
 * For the kernels that fold from the top. Their residues are L signed limbs of b bits, of which
 * L-1 hold n with 8 bits to spare, and stand for any number of their class below 0.9 * 2^(bL) in size.
 */
#ifndef MAKWA_SIGNED_H
#define MAKWA_SIGNED_H

#include "limbs.h"

enum { SIGNED_SPARE_BITS = 8, SIGNED_MAX_LIMBS = 164 };

static inline radix signed_radix(const ring *r) { return (radix){r->limbs, r->limb_bits}; }

/* L, rounded up to a multiple. */
static inline int signed_limbs(int bits, int limb_bits, int multiple) {
  const int limbs = (bits + SIGNED_SPARE_BITS + limb_bits - 1) / limb_bits + 1;
  return (limbs + multiple - 1) / multiple * multiple;
}

/* Gives each limb a sign, which halves its size. */
void balance(const ring *r, int64_t *out, const limb *a);

/* x = 2^(bL) mod n, the first row of a fold; and x = 2^b x mod n, the next. */
void first_row(const ring *r, limb *x, const limb *n);
void next_row(const ring *r, limb *x, const limb *n);

/* Between bytes and signed limbs. `wrap` is the first row. */
void signed_enter(const ring *r, int64_t *out, const uint8_t *bytes);
void signed_leave(const ring *r, uint8_t *bytes, const int64_t *a, const limb *n, const limb *wrap);

#endif
