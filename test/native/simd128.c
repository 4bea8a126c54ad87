/*
 * Checks native/simd128.c on the host, where sanitizers can watch it, at every size and on the worst
 * limbs, rows and columns. No choice of bytes could give it those.
 */
#include <stdio.h>
#include <stdlib.h>

#include "../../native/simd128.c"
#include "ring.h"

#define CHECK(condition)                                                                          \
  if (!(condition)) printf("line %d fails at %d limbs\n", __LINE__, r->limbs), exit(1)

static uint64_t draw(void) {
  static uint64_t state = 20;
  return (state = state * 6364136223846793005u + 1442695040888963407u) >> 32;
}

static int sign_at(int pattern, int i) { return (pattern ^ (pattern >> 1 & i)) & 1 ? -1 : 1; }

/* Integers are compared modulo this prime, which a sum that wrapped round would not survive. */
static const __int128 PRIME = ((__int128)1 << 61) - 1;

static __int128 integer_of(const ring *r, const int64_t *columns, int count) {
  __int128 sum = 0;
  while (count-- > 0) sum = (sum * ((int64_t)1 << r->limb_bits) + columns[count]) % PRIME;
  return sum;
}

static __int128 residue_of(const ring *r, const word *a) {
  const int64_t half = (int64_t)1 << (r->limb_bits - 1);
  int64_t limbs[MAX_LIMBS];
  for (int i = 0; i < r->limbs; i++) {
    limbs[i] = ((const digit *)a)[PAD + i];
    CHECK(llabs(limbs[i]) <= (i < r->limbs - 1 ? half : half * 17 / 10));
  }
  return integer_of(r, limbs, r->limbs);
}

/* The reduction must keep the product's value, with row i standing for 2^(b(L+i)). */
static void check_reduction(const ring *r, word *out, wide *t) {
  const int L = r->limbs, b = r->limb_bits;
  const int64_t half = (int64_t)1 << (b - 1), *columns = (int64_t *)t;
  int64_t limbs[2 * MAX_LIMBS], row[MAX_LIMBS];
  __int128 carried = 0;
  for (int c = 0; c < 2 * L; c++) {
    carried += columns[c];
    limbs[c] = c < 2 * L - 1 ? (int64_t)((carried + half) & (2 * half - 1)) - half : (int64_t)carried;
    carried = (carried - limbs[c]) >> b;
  }
  __int128 expected = integer_of(r, limbs, L);
  for (int i = 0; i < L; i++) {
    for (int c = 0; c < L; c++) row[c] = *row_limb(r, i, c);
    expected = (expected + limbs[L + i] * integer_of(r, row, L)) % PRIME;
  }
  r->reduce(r, out, t);
  CHECK((residue_of(r, out) - expected) % PRIME == 0);
}

static void check_products(const ring *r, word *bank, wide *t) {
  const int L = r->limbs, half = 1 << (r->limb_bits - 1);
  word *a = bank, *b = bank + r->words;
  for (int patterns = 0; patterns < 16; patterns++) {
    for (int i = 0; i < L; i++) {
      const int most = i < L - 1 ? half : half / 10 * 17;
      ((digit *)a)[PAD + i] = sign_at(patterns, i) * (most - (int)(draw() % 2));
      ((digit *)b)[PAD + i] = sign_at(patterns >> 2, i) * (most - (int)(draw() % 9999));
    }
    r->multiply(r, t, a, b);
    CHECK((integer_of(r, (int64_t *)t, 2 * L) - residue_of(r, a) * residue_of(r, b)) % PRIME == 0);
    check_reduction(r, bank + 2 * r->words, t);
    r->square(r, t, a);
    CHECK((integer_of(r, (int64_t *)t, 2 * L) - residue_of(r, a) * residue_of(r, a)) % PRIME == 0);
    check_reduction(r, bank + 2 * r->words, t);
  }
}

/* The largest low columns, high limbs and rows, all of one sign. It spoils the table. */
static void check_fold(const ring *r, word *out, wide *t, int sign) {
  const int L = r->limbs;
  const int64_t half = (int64_t)1 << (r->limb_bits - 1), most = half - 1;
  int64_t row[MAX_LIMBS] = {0}, *columns = (int64_t *)t;
  for (int c = 0; c < L - 1; c++) row[c] = c < L - 2 ? most : half >> (SIGNED_SPARE_BITS - 1);
  for (int c = 0; c < L; c++) {
    for (int i = 0; i < L; i++) *row_limb(r, i, c) = (digit)row[c];
    ((tables *)r->tables)->start[c] = -(uint64_t)(L / 2) * (uint64_t)(row[c] * row[c]);
    columns[c] = c < L - 3 ? sign * (c + 1) * half * half : 0;
    columns[L + c] = sign * most;
  }
  const __int128 expected = integer_of(r, columns, L) + sign * L * most * integer_of(r, row, L);
  r->reduce(r, out, t);
  CHECK((residue_of(r, out) - expected) % PRIME == 0);
}

/* n - 1 to an odd power is n - 1, through every conversion and the table look-up. */
static void check_power(const ring *r) {
  const size_t length = byte_length(r);
  uint8_t *n = malloc(length), *value = malloc(length), exponent[] = {0xb7, 0x5d};
  for (size_t i = 0; i < length; i++) n[i] = (uint8_t)draw();
  n[0] = (uint8_t)((n[0] | 0x80) >> (8 * length - (size_t)r->bits));
  n[length - 1] |= 1;
  r->prepare(r, n);
  n[length - 1]--;
  __builtin_memcpy(value, n, length);
  ring_power(&(power){r, value, exponent}, 1, sizeof exponent);
  CHECK(__builtin_memcmp(value, n, length) == 0);
  free(n), free(value);
}

int main(void) {
  int sizes = 0;
  for (int bits = 2; bits <= MAX_BITS; bits++) {
    ring r = open_ring(bits), next = open_ring(bits + 1);
    if (bits < MAX_BITS && next.limbs == r.limbs) continue;
    word *bank = calloc(3 * r.words, sizeof(word));
    wide *t = aligned_alloc(_Alignof(wide), sizeof(wide));
    r.tables = malloc(r.table_bytes);
    check_power(&r);
    check_products(&r, bank, t);
    for (int sign = -1; sign <= 1; sign += 2) check_fold(&r, bank, t, sign);
    free(bank), free(t), free(r.tables);
    sizes++;
  }
  printf("%d sizes\n", sizes);
}
