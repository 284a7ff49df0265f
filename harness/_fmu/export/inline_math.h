/* Included ahead of each C file of an FMU that OpenModelica exports. Its code calls these four
   functions at every division and every limit. Inlined, they give the same results sooner. */

#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* which some of the files ask for, too late once math.h has been read */
#endif
#include <math.h>

#undef isnan
#undef isinf
#define isnan(x) __builtin_isnan(x)
#define isinf(x) __builtin_isinf(x)

static inline double inlined_fmin(double a, double b) { return isnan(b) || a < b ? a : b; }
static inline double inlined_fmax(double a, double b) { return isnan(b) || a > b ? a : b; }
#define fmin inlined_fmin
#define fmax inlined_fmax
