/*
 * Runs the IFMA kernel, on its plain-C stand-in, with the largest residues and rows that its bounds
 * allow. No choice of bytes could give it those.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ifma/ifma.h"

extern const kernel IFMA_KERNEL;

#define CHECK(condition)                                                                          \
  if (!(condition)) printf("line %d fails at %d limbs\n", __LINE__, r->limbs), exit(1)

/* out = multiple * n - 1, which stands for the same number as n - 1 does. */
static void largest_residue(const ring *r, word *out, int multiple) {
  const limb *n = modulus_of(r);
  double_limb sum = 0;
  memset(out, 0, r->words * sizeof(word));
  for (int i = 0; i < r->limbs; i++) {
    sum = (double_limb)n[i] * (unsigned)multiple + (sum >> LIMB_BITS);
    out[i] = (limb)sum & LIMB_MASK;
  }
  out[0]--;
}

/* A residue and its smallest equivalent must square alike, alone and in a batch. */
static void check_largest(const ring *r) {
  ALIGNED word large[2 * MAX_WORDS], small[MAX_WORDS];
  uint8_t expected[8 * MAX_WORDS], actual[8 * MAX_WORDS];
  wide t;
  largest_residue(r, small, 1);
  r->square(r, &t, small), r->reduce(r, small, &t), r->leave(r, expected, small);
  for (int way = 0; way < 3; way++) {
    largest_residue(r, large, 2 * r->limbs);
    word *result = large + r->words;
    if (way == 0) r->square(r, &t, large), r->reduce(r, result, &t);
    else if (way == 1) r->multiply(r, &t, large, large), r->reduce(r, result, &t);
    else if (r->square_batch) r->square_batch(&(chain){r, large, 0, 1}, 1, 1);
    r->leave(r, actual, result);
    CHECK(memcmp(expected, actual, byte_length(r)) == 0);
  }
}

/* Every limb and row is as large as it can be. Only the bounds are checked, since it spoils the table. */
static void push_columns(const ring *r) {
  ALIGNED word a[2 * MAX_WORDS] = {0};
  wide t;
  const limb worst = LIMB_MASK - (1 << 26) + 2; /* Both halves of its square are nearly 2^52. */
  for (int i = 0; i < r->limbs - 1; i++) {
    a[i] = worst;
    for (int c = 0; c < r->limbs - 1; c++) row_of(r, i)[c] = worst;
  }
  r->multiply(r, &t, a, a);
  for (size_t i = r->words - (size_t)r->limbs; i < r->words; i++) t.words[i] = worst;
  r->reduce(r, a + r->words, &t);
  if (r->square_batch) r->square_batch(&(chain){r, a, 0, 1}, 1, 1);
}

int main(void) {
  int sizes = 0;
  for (int bits = 64; bits <= IFMA_KERNEL.max_bits; bits++) {
    ring r = IFMA_KERNEL.open(bits);
    if (bits < IFMA_KERNEL.max_bits && IFMA_KERNEL.open(bits + 1).limbs == r.limbs) continue;
    uint8_t n[8 * MAX_WORDS];
    memset(n, 0xff, sizeof n);
    n[0] >>= 8 * byte_length(&r) - (size_t)bits;
    r.tables = aligned_alloc(64, (r.table_bytes + 63) / 64 * 64);
    r.prepare(&r, n);
    check_largest(&r);
    push_columns(&r);
    free(r.tables);
    sizes++;
  }
  printf("%d sizes\n", sizes);
}
