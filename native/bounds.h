/*
 * BOUND(value, limit) states a bound that a kernel's correctness rests on: |value| <= limit. Only the
 * sanitizer build evaluates it, because a check branches on a value. That build also records how
 * close its inputs come to each limit.
 */
#ifndef MAKWA_BOUNDS_H
#define MAKWA_BOUNDS_H

#ifdef MAKWA_CHECK_BOUNDS
/* In test/native/bounds.c. It aborts if the share is above 1. */
void record_bound(const char *file, int line, double share);

/* The prefixes keep these names from hiding a variable that the arguments use. */
#define BOUND(value, limit)                                                                       \
  do {                                                                                            \
    static long double bound_closest = -1;                                                        \
    const long double bound_share = __builtin_fabsl((long double)(value)) / (long double)(limit); \
    if (!(bound_share <= bound_closest)) {                                                        \
      record_bound(__FILE__, __LINE__, bound_share > 1 ? 2 : (bound_closest = bound_share));      \
    }                                                                                             \
  } while (0)
/* Code that only the checks need. */
#define CHECKED(...) __VA_ARGS__
#else
#define BOUND(value, limit) ((void)0)
#define CHECKED(...)
#endif

#endif
