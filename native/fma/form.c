#include "form.h"

/* Below 2^51 in size, adding this puts an integer into the low bits of a double. */
static const union {
  double value;
  uint64_t bits;
} SHIFTER = {0x1.8p52};

static limb integer_of(double x) {
  __typeof__(SHIFTER) shifted = {x + SHIFTER.value};
  return shifted.bits - SHIFTER.bits;
}

static radix radix_of(const ring *r) { return (radix){r->limbs, r->limb_bits}; }

static int limbs_for(int bits, int limb_bits) {
  int limbs = (bits + FMA_SPARE_BITS + limb_bits - 1) / limb_bits + 1;
  return limbs + limbs % 2;
}

ring fma_measure(int bits, int lanes) {
  const int limb_bits = limbs_for(bits, 48) <= FMA_MAX_LIMBS_OF_48 ? 48 : 47;
  const int limbs = limbs_for(bits, limb_bits), columns = columns_of(limbs, lanes);
  return (ring){
      .bits = bits,
      .limbs = limbs,
      .limb_bits = limb_bits,
      .words = (size_t)(columns + 2 * lanes),
      .table_bytes = (size_t)((LINE_ROWS + limbs) * columns) * sizeof(real),
  };
}

/* Gives each limb a sign, which halves its size. */
static void balance(radix form, real *out, const limb *a) {
  limb carry = 0;
  for (int i = 0; i < form.count; i++) {
    limb sum = a[i] + carry;
    carry = (sum + ((limb)1 << (form.bits - 1))) >> form.bits;
    out[i] = (double)(int64_t)(sum - (carry << form.bits));
  }
}

void fma_fill_rows(const ring *r, const uint8_t *bytes, int lanes) {
  const radix form = radix_of(r);
  const int L = r->limbs, b = r->limb_bits, columns = columns_of(L, lanes);
  __builtin_memset(r->tables, 0, r->table_bytes);
  limb *n = (limb *)line_of(r, columns, LINE_N);
  unpack(form, n, bytes, byte_length(r));
  for (int i = 0; i < L - 1; i++) line_of(r, columns, LINE_INSIDE)[i] = 1;

  limb x[FMA_MAX_LIMBS] = {0};
  int exponent = r->bits - 1;
  x[exponent / b] = (limb)1 << exponent % b;
  for (int i = 0; i < L; i++) {
    for (; exponent < b * (L + i); exponent++) double_and_add(form, x, 0, n);
    if (i == 0) __builtin_memcpy(line_of(r, columns, LINE_WRAP), x, (size_t)L * sizeof(limb));
    balance(form, line_of(r, columns, LINE_ROWS + i), x);
  }
  wipe(x, sizeof x);
}

void fma_enter(const ring *r, word *out, const uint8_t *bytes, int lanes) {
  limb x[FMA_MAX_LIMBS];
  unpack(radix_of(r), x, bytes, byte_length(r));
  __builtin_memset(out, 0, r->words * sizeof(word));
  balance(radix_of(r), (real *)out + lanes, x);
  wipe(x, sizeof x);
}

void fma_leave(const ring *r, uint8_t *bytes, const word *a, int lanes) {
  const radix form = radix_of(r);
  const int L = r->limbs, b = r->limb_bits, columns = columns_of(L, lanes);
  const limb *n = (limb *)line_of(r, columns, LINE_N);
  const limb *wrap = (limb *)line_of(r, columns, LINE_WRAP);
  const limb mask = ((limb)1 << b) - 1;

  /* Adding 2^(bL) - wrap, a multiple of n, makes it positive and below 2^(bL+1). */
  limb positive[2 * FMA_MAX_LIMBS + 1] = {0}, x[FMA_MAX_LIMBS];
  int64_t carry = 0;
  for (int i = 0; i < L; i++) {
    limb sum = integer_of(((const real *)a)[lanes + i]) - wrap[i] + (limb)carry;
    positive[i] = sum & mask;
    carry = (int64_t)sum >> b;
  }
  positive[L] = (limb)(carry + 1);

  /* Long division: the top bits are below n as they stand, and the rest come down one by one. */
  int left = b * L + 1 - (r->bits - 1);
  for (int i = 0; i < L; i++) {
    const limb *from = positive + left / b + i;
    x[i] = (from[0] >> left % b | from[1] << (b - left % b)) & mask;
  }
  while (left-- > 0) double_and_add(form, x, positive[left / b] >> left % b & 1, n);
  pack(form, bytes, byte_length(r), x);
  wipe(positive, sizeof positive);
  wipe(x, sizeof x);
}
