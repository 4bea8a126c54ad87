/* Arithmetic modulo one odd number, on the kernel. Time depends on sizes and counts alone. */
#ifndef MAKWA_RING_H
#define MAKWA_RING_H

#include <stddef.h>

#include "kernel.h"

/* Two computations in step keep the multipliers busy while either one waits for its carries. */
enum { MAX_WAYS = 2 };

typedef struct {
  const modulus *m;
  const kernel *k;
  size_t limbs;
} ring;

/* A run of squarings. After d of them the value is in slot ceil(d / stride) of the bank. */
typedef struct {
  ring r;
  limb *bank;
  uint64_t done, stride;
} chain;

/* `value`, big-endian, is replaced by value^exponent. */
typedef struct {
  ring r;
  uint8_t *value;
  size_t length;
  const uint8_t *exponent;
} power;

/* V for a big-endian number without leading zeros; 0 if it is not odd, above 1 and small enough. */
int vectors_for(const uint8_t *n, size_t length);
size_t modulus_size(int vectors);
void modulus_init(modulus *m, const uint8_t *n, size_t length);
ring ring_of(const modulus *m, int vectors);

/* Between big-endian bytes, at most 52L bits of them, and the kernel's form. */
void ring_enter(ring r, limb *out, const uint8_t *bytes, size_t length);
void ring_leave(ring r, uint8_t *bytes, size_t length, const limb *a);

/* More than MAX_WAYS chains, up to BATCH_WAYS, must all have the same ring. */
void ring_square(const chain *chains, int ways, uint32_t count);
/* For each (out, a, b) of slot numbers in turn, bank[out] = bank[a] * bank[b]. */
void ring_multiply(ring r, limb *bank, const uint32_t *steps, size_t count);
void ring_power(const power *powers, int ways, size_t exponent_length);

#endif
