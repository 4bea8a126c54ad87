#ifndef MAKWA_PRIMALITY_H
#define MAKWA_PRIMALITY_H

#include <stdint.h>

#include "export.h"

/* In both functions, `numbers` holds an odd n and then k, each as NUMBER_BYTES big-endian bytes. */
enum { NUMBER_BYTES = 32 };

/* Replaces n, which is above 1, with 2^k mod n. */
EXPORT(powerOfTwo) void power_of_two(uint8_t *numbers);

/*
 * Replaces n, which is above P, and k with V(k) and V(k+1) modulo n, where V(0) = 2, V(1) = P and
 * V(j+1) = P V(j) - V(j-1).
 */
EXPORT(lucas) void lucas_pair(uint8_t *numbers, uint32_t P);

#endif
