/* A kernel's `select`, for vectors of W words. A residue has at least three of those. */
#include "kernel.h"

typedef uint64_t __attribute__((vector_size(8 * W), aligned(8), may_alias)) bits;

/* `run` vectors at a time, so that an entry's mask serves them all. The last run may overlap. */
INLINE void select_runs(word *out, const word *table, size_t words, unsigned count, unsigned index,
                        int run) {
  for (size_t next = 0; next < words; next += W * run) {
    const size_t at = next + W * run <= words ? next : words - W * run;
    bits chosen[8] = {0};
    const word *entry = table + at;
    for (unsigned i = 0; i < count; i++, entry += words) {
      const bits keep = (bits){0} + mask_if_equal(i, index);
      EACH(v, run) chosen[v] |= *(const bits *)(entry + W * v) & keep;
    }
    EACH(v, run) *(bits *)(out + at + W * v) = chosen[v];
  }
}

TARGET static void select_entry(const ring *r, word *out, const word *table, unsigned count,
                                unsigned index) {
  if (r->words >= 8 * W) select_runs(out, table, r->words, count, index, 8);
  else select_runs(out, table, r->words, count, index, 3);
}
