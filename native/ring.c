#include "ring.h"

#include <stdbool.h>
#include <string.h>

typedef unsigned __int128 double_limb;

static void wipe(void *secret, size_t size) {
  memset(secret, 0, size);
  __asm__ volatile("" : : "r"(secret) : "memory");
}

static void unpack(limb *out, size_t limbs, const uint8_t *bytes, size_t length) {
  memset(out, 0, limbs * sizeof(limb));
  for (size_t i = 0; i < length; i++) {
    size_t at = 8 * i / LIMB_BITS, shift = 8 * i % LIMB_BITS;
    limb byte = bytes[length - 1 - i];
    out[at] |= byte << shift & LIMB_MASK;
    if (shift + 8 > LIMB_BITS) out[at + 1] |= byte >> (LIMB_BITS - shift);
  }
}

static void pack(uint8_t *bytes, size_t length, const limb *a) {
  for (size_t i = 0; i < length; i++) {
    size_t at = 8 * i / LIMB_BITS, shift = 8 * i % LIMB_BITS;
    limb byte = a[at] >> shift;
    if (shift + 8 > LIMB_BITS) byte |= a[at + 1] << (LIMB_BITS - shift);
    bytes[length - 1 - i] = (uint8_t)byte;
  }
}

/* a < 2n becomes a mod n. */
static void subtract_if_due(limb *a, const limb *n, size_t limbs) {
  limb borrow = 0;
  for (size_t i = 0; i < limbs; i++) borrow = (a[i] - n[i] - borrow) >> 63;
  limb due = borrow - 1;
  __asm__("" : "+r"(due)); /* Hides from the optimiser that this could be a branch. */
  borrow = 0;
  for (size_t i = 0; i < limbs; i++) {
    limb difference = a[i] - (n[i] & due) - borrow;
    borrow = difference >> 63;
    a[i] = difference & LIMB_MASK;
  }
}

/* One Montgomery step, a / 2^52 (mod n), with inverse = -1/n. It keeps a value below n there. */
static void divide_by_limb(limb *a, const limb *n, limb inverse, size_t limbs) {
  limb q = a[0] * inverse & LIMB_MASK;
  double_limb sum = (double_limb)q * n[0] + a[0];
  for (size_t i = 1; i < limbs; i++) {
    sum = (double_limb)q * n[i] + (a[i] + (limb)(sum >> LIMB_BITS));
    a[i - 1] = (limb)sum & LIMB_MASK;
  }
  a[limbs - 1] = (limb)(sum >> LIMB_BITS);
}

static size_t bit_length(const uint8_t *n, size_t length) {
  return 8 * length + 24 - (size_t)__builtin_clz(n[0]);
}

int vectors_for(const uint8_t *n, size_t length) {
  if (length == 0 || n[0] == 0 || n[length - 1] % 2 == 0) return 0;
  size_t bits = bit_length(n, length), vector_bits = 8 * LIMB_BITS;
  size_t vectors = (bits + SPARE_BITS + vector_bits - 1) / vector_bits;
  return bits > 1 && vectors <= MAX_VECTORS ? (int)vectors : 0;
}

size_t modulus_size(int vectors) {
  size_t limbs = 8 * (size_t)vectors;
  return sizeof(modulus) + limbs * limbs * sizeof(limb);
}

void modulus_init(modulus *m, const uint8_t *bytes, size_t length) {
  memset(m, 0, sizeof *m);
  m->vectors = vectors_for(bytes, length);
  const size_t L = 8 * (size_t)m->vectors;
  limb *n = m->rows + (L - 1) * L;
  unpack(n, L, bytes, length);

  limb inverse = n[0]; /* Right to 3 bits, and each Newton step doubles that. */
  for (int i = 0; i < 5; i++) inverse *= 2 - n[0] * inverse;
  inverse = m->shares[L - 1] = -inverse & LIMB_MASK;

  limb row[MAX_LIMBS] = {1};
  for (size_t i = L - 1; i-- > 0;) {
    divide_by_limb(row, n, inverse, L);
    memcpy(m->rows + i * L, row, L * sizeof(limb));
    m->shares[i] = row[0] * inverse & LIMB_MASK;
  }
  wipe(row, sizeof row);

  /* Double n's top bit up to 2^(13L) R. That stands for 2^(13L); squared twice, for R. */
  limb *x = m->r_squared;
  size_t top = bit_length(bytes, length) - 1;
  x[top / LIMB_BITS] = (limb)1 << top % LIMB_BITS;
  for (; top < (LIMB_BITS + LIMB_BITS / 4) * L; top++) {
    for (size_t i = L; i-- > 0;) x[i] = (x[i] << 1 | (i ? x[i - 1] >> 51 : 0)) & LIMB_MASK;
    subtract_if_due(x, n, L);
  }
  wide t;
  for (int i = 0; i < 2; i++) {
    KERNELS[m->vectors].square(&t, x);
    KERNELS[m->vectors].reduce(x, &t, m);
  }
  wipe(&t, sizeof t);
}

ring ring_of(const modulus *m, int vectors) {
  return (ring){m, &KERNELS[vectors], 8 * (size_t)vectors};
}

/* The bytes are no longer than n's, so they are below 2^8 n; times r_squared < 2Ln, over R > 2^9 n,
   plus the reduction's Ln, that is below 2Ln. */
void ring_enter(ring r, limb *out, const uint8_t *bytes, size_t length) {
  wide t;
  unpack(out, r.limbs, bytes, length);
  r.k->multiply(&t, out, r.m->r_squared);
  r.k->reduce(out, &t, r.m);
  wipe(&t, sizeof t);
}

/* L plain steps give (a + Qn) / R with a, Q < R, which is at most n. */
void ring_leave(ring r, uint8_t *bytes, size_t length, const limb *a) {
  const size_t L = r.limbs;
  const limb *n = r.m->rows + (L - 1) * L;
  limb x[MAX_LIMBS];
  memcpy(x, a, L * sizeof(limb));
  for (size_t i = 0; i < L; i++) divide_by_limb(x, n, r.m->shares[L - 1], L);
  subtract_if_due(x, n, L);
  pack(bytes, length, x);
  wipe(x, sizeof x);
}

/* Where a chain's value is after `step` more squarings. */
static limb *slot_after(const chain *c, uint64_t step) {
  return c->bank + (c->done + step + c->stride - 1) / c->stride * c->r.limbs;
}

static void square_interleaved(const chain *chains, int ways, uint32_t count) {
  wide t[MAX_WAYS];
  for (uint64_t step = 0; step < count; step++) {
    for (int w = 0; w < ways; w++) chains[w].r.k->square(&t[w], slot_after(&chains[w], step));
    for (int w = 0; w < ways; w++) {
      chains[w].r.k->reduce(slot_after(&chains[w], step + 1), &t[w], chains[w].r.m);
    }
  }
  wipe(t, sizeof t);
}

static void square_in_lanes(const chain *chains, int ways, uint32_t count) {
  const ring r = chains[0].r;
  ALIGNED batch_limb a[MAX_LIMBS] = {{0}}, scratch[2 * MAX_LIMBS];
  for (int w = 0; w < ways; w++) {
    const limb *slot = slot_after(&chains[w], 0);
    for (size_t i = 0; i < r.limbs; i++) a[i][w] = slot[i];
  }
  for (uint64_t step = 1; step <= count; step++) {
    batch_square(a, scratch, r.m, (int)r.limbs / 8);
    for (int w = 0; w < ways; w++) {
      if (step < count && (chains[w].done + step) % chains[w].stride != 0) continue;
      limb *slot = slot_after(&chains[w], step);
      for (size_t i = 0; i < r.limbs; i++) slot[i] = a[i][w];
    }
  }
  wipe(a, sizeof a);
  wipe(scratch, sizeof scratch);
}

void ring_square(const chain *chains, int ways, uint32_t count) {
  (ways <= MAX_WAYS ? square_interleaved : square_in_lanes)(chains, ways, count);
}

void ring_multiply(ring r, limb *bank, const uint32_t *steps, size_t count) {
  wide t[MAX_WAYS];
  for (const uint32_t *end = steps + 3 * count; steps < end;) {
    bool independent = end - steps > 3 && steps[4] != steps[0] && steps[5] != steps[0];
    int ways = independent ? 2 : 1;
    /* A proof's checkpoints and buckets outgrow the cache: fetch those of the steps after these. */
    for (int next = 6; next < 12 && next < end - steps; next++) {
      for (size_t i = 0; i < r.limbs; i += 8) __builtin_prefetch(bank + steps[next] * r.limbs + i);
    }
    for (int w = 0; w < ways; w++) {
      r.k->multiply(&t[w], bank + steps[3 * w + 1] * r.limbs, bank + steps[3 * w + 2] * r.limbs);
    }
    for (int w = 0; w < ways; w++) r.k->reduce(bank + steps[3 * w] * r.limbs, &t[w], r.m);
    steps += 3 * ways;
  }
  wipe(t, sizeof t);
}

/* Fixed windows of four bits: every window costs the same, and reads the whole table. */
void ring_power(const power *powers, int ways, size_t exponent_length) {
  struct {
    ALIGNED limb table[16 * MAX_LIMBS], result[MAX_LIMBS], factor[MAX_LIMBS];
    wide t;
  } state[MAX_WAYS];
#define EACH_WAY(statement)                                                                       \
  for (int w = 0; w < ways; w++) {                                                                \
    const ring r = powers[w].r;                                                                   \
    __typeof__(*state) *s = &state[w];                                                            \
    statement;                                                                                    \
  }
  EACH_WAY(ring_enter(r, s->table, (const uint8_t[]){1}, 1))
  EACH_WAY(ring_enter(r, s->table + r.limbs, powers[w].value, powers[w].length))
  for (size_t i = 2; i < 16; i++) {
    EACH_WAY(r.k->multiply(&s->t, s->table + (i - 1) * r.limbs, s->table + r.limbs))
    EACH_WAY(r.k->reduce(s->table + i * r.limbs, &s->t, r.m))
  }
  EACH_WAY(memcpy(s->result, s->table, r.limbs * sizeof(limb)))
  for (size_t i = 0; i < 2 * exponent_length; i++) {
    EACH_WAY(r.k->select(s->factor, s->table, 16, powers[w].exponent[i / 2] >> (~i % 2 * 4) & 15))
    for (int bit = 0; bit < 4; bit++) {
      EACH_WAY(r.k->square(&s->t, s->result))
      EACH_WAY(r.k->reduce(s->result, &s->t, r.m))
    }
    EACH_WAY(r.k->multiply(&s->t, s->result, s->factor))
    EACH_WAY(r.k->reduce(s->result, &s->t, r.m))
  }
  EACH_WAY(ring_leave(r, powers[w].value, powers[w].length, s->result))
  wipe(state, sizeof state);
}
