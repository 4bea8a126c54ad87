/*
 * The two slow steps of the primality test in a proof's check, in Montgomery form on machine words.
 * The numbers are public, so unlike the kernels this code may branch on them.
 */
#include "primality.h"

#include <stdbool.h>

#ifdef __wasm__
typedef uint32_t digit;
typedef uint64_t double_digit;
#else
typedef uint64_t digit;
typedef unsigned __int128 double_digit;
#endif
enum { DIGIT_BITS = 8 * sizeof(digit), DIGITS = NUMBER_BYTES / sizeof(digit) };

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

typedef struct {
  number n;
  digit inverse; /* -1/n modulo a digit */
} modulus;

static modulus read_modulus(const uint8_t *bytes) {
  number n = {{0}};
  for (unsigned i = 0; i < NUMBER_BYTES; i++) {
    n.at[i / sizeof(digit)] |= (digit)bytes[NUMBER_BYTES - 1 - i] << 8 * (i % sizeof(digit));
  }
  digit inverse = n.at[0]; /* Right to 3 bits, and each Newton step doubles that. */
  for (int i = 0; i < 5; i++) inverse *= 2 - n.at[0] * inverse;
  return (modulus){n, -inverse};
}

static const number ZERO, ONE = {{1}};

/* a * b / 2^256 - c (mod n) */
static number product_less(const number *a, const number *b, const number *c, const modulus *m) {
  const number *n = &m->n;
  number t = {{0}};
  digit top = 0;
  EACH_DIGIT(i) {
    const digit q = (t.at[0] + a->at[i] * b->at[0]) * m->inverse;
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

static inline number doubled(number a, const modulus *m) {
  const bool carry = add(&a, &a);
  return reduced(a, carry, &m->n);
}

static number in_montgomery_form(digit small, const modulus *m) {
  number a = {{small}};
  for (int i = 0; i < 8 * NUMBER_BYTES; i++) a = doubled(a, m);
  return a;
}

/* Takes `a` out of Montgomery form. */
static void write_number(uint8_t *bytes, const number *a, const modulus *m) {
  const number plain = product_less(a, &ONE, &ZERO, m);
  for (unsigned i = 0; i < NUMBER_BYTES; i++) {
    bytes[NUMBER_BYTES - 1 - i] = (uint8_t)(plain.at[i / sizeof(digit)] >> 8 * (i % sizeof(digit)));
  }
}

/* Bit i of k, counted from the top. */
static inline int bit_of_k(const uint8_t *numbers, int i) {
  return numbers[NUMBER_BYTES + i / 8] >> (7 - i % 8) & 1;
}

void power_of_two(uint8_t *numbers) {
  const modulus m = read_modulus(numbers);
  number power = in_montgomery_form(1, &m);
  int i = 0;
  while (i < 8 * NUMBER_BYTES && !bit_of_k(numbers, i)) i++;
  for (; i < 8 * NUMBER_BYTES; i++) {
    power = product_less(&power, &power, &ZERO, &m);
    if (bit_of_k(numbers, i)) power = doubled(power, &m);
  }
  write_number(numbers, &power, &m);
}

void lucas_pair(uint8_t *numbers, uint32_t P) {
  const modulus m = read_modulus(numbers);
  const number two = in_montgomery_form(2, &m), p = in_montgomery_form(P, &m);
  number v[2] = {two, p}; /* V(j) and V(j+1), as j takes on the bits of k */
  for (int i = 0; i < 8 * NUMBER_BYTES; i++) {
    const int bit = bit_of_k(numbers, i);
    v[!bit] = product_less(&v[0], &v[1], &p, &m);
    v[bit] = product_less(&v[bit], &v[bit], &two, &m);
  }
  write_number(numbers, &v[0], &m);
  write_number(numbers + NUMBER_BYTES, &v[1], &m);
}
