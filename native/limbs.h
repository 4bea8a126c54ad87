/* Plain numbers as `count` unsigned limbs of `bits` bits, least first, in constant time. */
#ifndef MAKWA_LIMBS_H
#define MAKWA_LIMBS_H

#include "kernel.h"

typedef uint64_t limb;

typedef struct {
  int count, bits;
} radix;

/* From and to big-endian bytes, which the limbs must be able to hold. */
void unpack(radix form, limb *out, const uint8_t *bytes, size_t length);
void pack(radix form, uint8_t *bytes, size_t length, const limb *a);

/* a < 2n becomes a mod n. */
void subtract_if_due(radix form, limb *a, const limb *n);
/* a < n becomes 2a + bit mod n. */
void double_and_add(radix form, limb *a, limb bit, const limb *n);

#endif
