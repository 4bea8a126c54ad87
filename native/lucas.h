#ifndef MAKWA_LUCAS_H
#define MAKWA_LUCAS_H

#include <stdint.h>

enum { LUCAS_BYTES = 32 };

/*
 * `numbers` holds an odd n above P, and then k, each as LUCAS_BYTES big-endian bytes. They are
 * replaced by V(k) and V(k+1) modulo n, where V(0) = 2, V(1) = P and V(j+1) = P V(j) - V(j-1).
 */
#ifdef __wasm__
__attribute__((export_name("lucas")))
#endif
void lucas_pair(uint8_t *numbers, uint32_t P);

#endif
