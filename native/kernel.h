/*
 * What the ring asks of a kernel. No branch or address in any kernel depends on a value: time
 * depends on sizes and counts alone.
 */
#ifndef MAKWA_KERNEL_H
#define MAKWA_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "bounds.h"

#define ALIGNED _Alignas(64)
#define PRAGMA(text) _Pragma(#text)
#define UNROLL(times) PRAGMA(GCC unroll times)
#if defined(MAKWA_ROLLED) /* Test builds, which would otherwise take minutes. */
#define UNROLLED
#elif defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif
#define EACH(i, count) UNROLLED for (int i = 0; i < (count); i++)

/* A residue is a run of words in the kernel's own form: integers, or the bits of doubles. */
typedef uint64_t word;
enum { MAX_WORDS = 112, WIDE_WORDS = 504, BATCH_WAYS = 8 };

/* A double-length product, between the two halves of a multiplication. */
typedef struct {
  ALIGNED word words[WIDE_WORDS];
} wide;

typedef struct ring ring;

/* A run of squarings. After d of them the value is in slot ceil(d / stride) of the bank. */
typedef struct {
  const ring *r;
  word *bank;
  uint32_t done, stride;
} chain;

/* Arithmetic modulo one odd number. A kernel fills in all but `tables` from the size alone. */
struct ring {
  int bits, limbs, limb_bits;
  size_t words, table_bytes;
  void *tables;

  void (*prepare)(const ring *r, const uint8_t *n);
  /* Between the kernel's form and big-endian bytes, as many as n has. */
  void (*enter)(const ring *r, word *out, const uint8_t *bytes);
  void (*leave)(const ring *r, uint8_t *bytes, const word *a);
  /* Two halves, so that callers can interleave two computations. */
  void (*square)(const ring *r, wide *out, const word *a);
  void (*multiply)(const ring *r, wide *out, const word *a, const word *b);
  void (*reduce)(const ring *r, word *out, wide *product); /* It may overwrite that. */
  /* out = table[index], reading all `count` entries. */
  void (*select)(const ring *r, word *out, const word *table, unsigned count, unsigned index);
  /* If not null, squares up to BATCH_WAYS chains of this ring side by side. */
  void (*square_batch)(const chain *chains, int ways, uint32_t count);
};

typedef struct {
  const char *name;
  int max_bits;
  bool (*runs_here)(void);
  ring (*open)(int bits);
} kernel;

static inline size_t byte_length(const ring *r) { return ((size_t)r->bits + 7) / 8; }

/* Where a chain's value is after `step` more squarings. */
static inline word *slot_after(const chain *c, uint32_t step) {
  uint32_t done = c->done + step;
  return c->bank + (done / c->stride + (done % c->stride > 0)) * c->r->words;
}

/* All ones if a == b, and otherwise 0. */
static inline uint64_t mask_if_equal(unsigned a, unsigned b) {
  uint64_t mask = -(((uint64_t)(a ^ b) - 1) >> 63);
  __asm__("" : "+r"(mask)); /* Hides from the optimiser that this could be a branch. */
  return mask;
}

static inline void wipe(void *secret, size_t size) {
  __builtin_memset(secret, 0, size);
  __asm__ volatile("" : : "r"(secret) : "memory");
}

#endif
