/* Prints the nanoseconds that one multiply instruction of a kernel takes, when many are independent. */
#include <immintrin.h>
#include <stdio.h>
#include <time.h>

#if defined(ifma)
typedef __m512i vec;
#define MULTIPLY_ADD(sum, x) _mm512_madd52lo_epu64(sum, x, x)
#elif defined(avx512)
typedef __m512d vec;
#define MULTIPLY_ADD(sum, x) _mm512_fmadd_pd(x, x, sum)
#else
typedef __m256d vec;
#define MULTIPLY_ADD(sum, x) _mm256_fmadd_pd(x, x, sum)
#endif

enum { SUMS = 12, ROUNDS = 20000000 };

int main(void) {
  vec x = {0}, sums[SUMS] = {{0}};
  struct timespec start, end;
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (int round = 0; round < ROUNDS; round++) {
#pragma GCC unroll 12
    for (int i = 0; i < SUMS; i++) {
      vec sum = MULTIPLY_ADD(sums[i], x);
      __asm__ volatile("" : "+v"(sum), "+v"(x)); /* Or the compiler would remove the loop. */
      sums[i] = sum;
    }
  }
  clock_gettime(CLOCK_MONOTONIC, &end);
  printf("%f\n", (1e9 * (end.tv_sec - start.tv_sec) + (end.tv_nsec - start.tv_nsec)) / SUMS / ROUNDS);
}
