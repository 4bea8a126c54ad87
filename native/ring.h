/* Chains, products and powers, on any kernel. Time depends on sizes and counts alone. */
#ifndef MAKWA_RING_H
#define MAKWA_RING_H

#include "kernel.h"

/* Two computations in step keep the multipliers busy while either one waits for its carries. */
#ifdef __wasm__
enum { MAX_WAYS = 1 };
#else
enum { MAX_WAYS = 2 };
#endif

/* `value`, big-endian, is replaced by value^exponent. */
typedef struct {
  const ring *r;
  uint8_t *value;
  const uint8_t *exponent;
} power;

/* More than MAX_WAYS chains must all have the same ring, and it must have `square_batch`. */
void ring_square(const chain *chains, int ways, uint32_t count);
/* For each (out, a, b) of slot numbers in turn, bank[out] = bank[a] * bank[b]. */
void ring_multiply(const ring *r, word *bank, const uint32_t *steps, size_t count);
void ring_power(const power *powers, int ways, size_t exponent_length);

/*
 * Slot 0 is followed by `tables` tables of `entries` slots. For each whole run of `tables` digits, it is
 * squared, and then multiplied by the entry that each digit picks from its table.
 * The digits are secret.
 */
void ring_comb(const ring *r, word *bank, unsigned tables, unsigned entries, const uint8_t *digits,
               size_t count);

#endif
