/* What generated code needs beyond math.h. */

/* A variable's flags. */
enum {
  REAL = 1 << 0,
  INTEGER = 1 << 1,
  BOOLEAN = 1 << 2,
  EXACT = 1 << 3,   /* its start value may be set until initialization ends */
  INITIAL = 1 << 4, /* it may be read during initialization */
  INPUT = 1 << 5,
  STATE = 1 << 6,
};

/* What a check does once it applies. */
enum { FAIL, WARN, STOP, STOP_AT_ONSET };
#define MESSAGE_SIZE 2048

/* The first operation without a result since this was cleared. */
static __thread const char *fault;

/* Inlining all that a function calls, but not the function itself, keeps the build short. */
#define FUNCTION static __attribute__((flatten))

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double minimum(double a, double b) { return b < a ? b : a; }
static inline double maximum(double a, double b) { return b > a ? b : a; }

static inline double signum(double x) { return (x > 0) - (x < 0); }
static inline double quotient(double a, double b) { return trunc(a / b); }
static inline double modulo(double a, double b) { return a - floor(a / b) * b; }

/* floor() is a library call unless the compiler may assume SSE4. */
static inline double round_down(double x) {
  if (!(fabs(x) < 1e15)) return x;
  double whole = (double)(long long)x;
  return whole > x ? whole - 1 : whole;
}

static inline long whole(double x) { return fabs(x) < 1e9 ? (long)x : -1; }

/* An offset outside the table gives a NaN and so an error, never a crash. */
#define ELEMENT(table, offset) element(table, sizeof table / sizeof *table, offset)
static inline double element(const double *table, unsigned long size, long offset) {
  return (unsigned long)offset < size ? table[offset] : NAN;
}

/* Gaussian elimination with partial pivoting. The solution replaces `right`. */
static inline void solve_linear(int n, double *matrix, double *right) {
  for (int k = 0; k < n; k++) {
    int pivot = k;
    for (int i = k + 1; i < n; i++)
      if (fabs(matrix[i * n + k]) > fabs(matrix[pivot * n + k])) pivot = i;
    for (int j = k; j <= n; j++) {
      double *a = j < n ? &matrix[k * n + j] : &right[k];
      double *b = j < n ? &matrix[pivot * n + j] : &right[pivot];
      double swapped = *a;
      *a = *b;
      *b = swapped;
    }
    for (int i = k + 1; i < n; i++) {
      double factor = matrix[i * n + k] / matrix[k * n + k];
      for (int j = k + 1; j < n; j++) matrix[i * n + j] -= factor * matrix[k * n + j];
      right[i] -= factor * right[k];
    }
  }
  for (int i = n - 1; i >= 0; i--) {
    for (int j = i + 1; j < n; j++) right[i] -= matrix[i * n + j] * right[j];
    right[i] /= matrix[i * n + i];
  }
}
