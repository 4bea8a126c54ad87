/*
 * Aborts on a broken bound, and appends each closer approach to the file in MAKWA_BOUNDS_LOG.
 * Without that variable it checks nothing, because the addon's fuzzing makes up residues on purpose.
 */
#include <stdio.h>
#include <stdlib.h>

void record_bound(const char *file, int line, double share) {
  const char *path = getenv("MAKWA_BOUNDS_LOG");
  if (!path) return;
  if (!(share <= 1)) {
    fprintf(stderr, "%s:%d: the bound does not hold\n", file, line);
    abort();
  }
  FILE *log = fopen(path, "a");
  if (!log) abort();
  fprintf(log, "%s:%d %f\n", file, line, share);
  fclose(log);
}
