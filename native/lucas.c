/*
 * The Lucas sequence of a primality test, in Montgomery form on machine words. Its numbers are
 * public, so unlike the kernels it may branch on them.
 */
#include "lucas.h"

#include <stdbool.h>

#ifdef __wasm__
typedef uint32_t digit;
typedef uint64_t double_digit;
#else
typedef uint64_t digit;
typedef unsigned __int128 double_digit;
#endif
enum { DIGIT_BITS = 8 * sizeof(digit), DIGITS = LUCAS_BYTES / sizeof(digit) };

#define EACH_DIGIT(i) _Pragma("GCC unroll 8") for (int i = 0; i < DIGITS; i++)

typedef struct {
  digit at[DIGITS];
} number;

/* Return the carry, and the borrow. */
static inline bool add(number *a, const number *b) {
  double_digit sum = 0;
  EACH_DIGIT(i) a->at[i] = (digit)(sum = (sum >> DIGIT_BITS) + a->at[i] + b->at[i]);
  return sum >> DIGIT_BITS;
}

static inline bool subtract(number *a, const number *b) {
  double_digit rest = 0;
  EACH_DIGIT(i) a->at[i] = (digit)(rest = (double_digit)a->at[i] - b->at[i] - (rest >> DIGIT_BITS & 1));
  return rest >> DIGIT_BITS & 1;
}

/* a mod n, where a and its carry are below 2n. */
static inline number reduced(number a, bool carry, const number *n) {
  number less = a;
  return subtract(&less, n) && !carry ? a : less;
}

/* a * b / 2^256 - c (mod n), where `inverse` is -1/n modulo a digit. */
static number product_less(const number *a, const number *b, const number *c, const number *n,
                           digit inverse) {
  number t = {{0}};
  digit top = 0;
  EACH_DIGIT(i) {
    const digit q = (t.at[0] + a->at[i] * b->at[0]) * inverse;
    double_digit product = 0, sum = 0;
    EACH_DIGIT(j) {
      product = (product >> DIGIT_BITS) + (double_digit)a->at[i] * b->at[j] + t.at[j];
      sum = (sum >> DIGIT_BITS) + (double_digit)q * n->at[j] + (digit)product;
      if (j > 0) t.at[j - 1] = (digit)sum;
    }
    sum = (sum >> DIGIT_BITS) + (product >> DIGIT_BITS) + top;
    t.at[DIGITS - 1] = (digit)sum;
    top = (digit)(sum >> DIGIT_BITS);
  }
  t = reduced(t, top, n);
  if (subtract(&t, c)) add(&t, n);
  return t;
}

static number in_montgomery_form(digit small, const number *n) {
  number a = {{small}};
  for (int i = 0; i < 8 * LUCAS_BYTES; i++) {
    const bool carry = add(&a, &a);
    a = reduced(a, carry, n);
  }
  return a;
}

void lucas_pair(uint8_t *numbers, uint32_t P) {
  number n = {{0}};
  for (unsigned i = 0; i < LUCAS_BYTES; i++) {
    n.at[i / sizeof(digit)] |= (digit)numbers[LUCAS_BYTES - 1 - i] << 8 * (i % sizeof(digit));
  }
  digit inverse = n.at[0]; /* Right to 3 bits, and each Newton step doubles that. */
  for (int i = 0; i < 5; i++) inverse *= 2 - n.at[0] * inverse;
  inverse = -inverse;

  const number two = in_montgomery_form(2, &n), p = in_montgomery_form(P, &n);
  number v[2] = {two, p}; /* V(j) and V(j+1), as j takes on the bits of k */
  for (int i = 0; i < 8 * LUCAS_BYTES; i++) {
    const int bit = numbers[LUCAS_BYTES + i / 8] >> (7 - i % 8) & 1;
    v[!bit] = product_less(&v[0], &v[1], &p, &n, inverse);
    v[bit] = product_less(&v[bit], &v[bit], &two, &n, inverse);
  }

  for (int which = 0; which < 2; which++, numbers += LUCAS_BYTES) {
    const number plain = product_less(&v[which], &(number){{1}}, &(number){{0}}, &n, inverse);
    for (unsigned i = 0; i < LUCAS_BYTES; i++) {
      numbers[LUCAS_BYTES - 1 - i] = (uint8_t)(plain.at[i / sizeof(digit)] >> 8 * (i % sizeof(digit)));
    }
  }
}
