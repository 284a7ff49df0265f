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

static __attribute__((cold, noinline)) void set_fault(const char *problem) {
  if (!fault) fault = problem;
}

static inline void assert_that(int holds, const char *problem) {
  if (__builtin_expect(!holds, 0)) set_fault(problem);
}

static inline void require(int holds, const char *problem) {
#ifndef WITHIN_DOMAINS
  assert_that(holds, problem);
#endif
}

/* A NaN alone would not do as the sign of an error: min(), max() and `if` can swallow it.
   The generated code defines HERE as the place in the Modelica source. */
#define LIMITED(name, domain) \
  static inline double name(double x, const char *problem) { return require(domain, problem), x; }
LIMITED(not_zero, x != 0)
LIMITED(not_negative, x >= 0)
LIMITED(positive, x > 0)
LIMITED(within_one, fabs(x) <= 1)
/* A function's variable begins as this number, which both a long and a double hold exactly. */
#define UNASSIGNED (-0x7ffffffb)
LIMITED(assigned, x != UNASSIGNED)

#define DIVISOR(x) not_zero(x, "division by zero" HERE)
#define ASSIGNED(x) assigned(x, "a function leaves a variable without a value" HERE)
#define SQRT(x) sqrt(not_negative(x, "sqrt() of a negative number" HERE))
#define LOG(x) log(positive(x, "log() of a number that is not positive" HERE))
#define LOG10(x) log10(positive(x, "log10() of a number that is not positive" HERE))
#define ASIN(x) asin(within_one(x, "asin() of a number outside -1 to 1" HERE))
#define ACOS(x) acos(within_one(x, "acos() of a number outside -1 to 1" HERE))
#define POW(a, b) power(a, b, "a power without a real value" HERE)
#define DIV(a, b) quotient(a, DIVISOR(b))
#define MOD(a, b) modulo(a, DIVISOR(b))
#define REM(a, b) rest(a, DIVISOR(b))
#define MIN(a, b) checked_minimum(a, b, "min() of something that is not a number" HERE)
#define MAX(a, b) checked_maximum(a, b, "max() of something that is not a number" HERE)
#define OFFSET(index, size) offset(index, size, "an index is outside 1:" #size HERE)
#define SOLVE(n, matrix, right) solve_linear(n, matrix, right, "the equations are singular" HERE)

/* Unlike fmin and fmax, these compile to one instruction. */
static inline double minimum(double a, double b) { return b < a ? b : a; }
static inline double maximum(double a, double b) { return b > a ? b : a; }

static inline double checked_minimum(double a, double b, const char *problem) {
  return require(!isunordered(a, b), problem), minimum(a, b);
}

static inline double checked_maximum(double a, double b, const char *problem) {
  return require(!isunordered(a, b), problem), maximum(a, b);
}

static inline double power(double a, double b, const char *problem) {
  return require(a > 0 || (a == 0 ? b >= 0 : b == floor(b)), problem), pow(a, b);
}

static inline double signum(double x) { return (x > 0) - (x < 0); }
static inline double quotient(double a, double b) { return trunc(a / b); }
static inline double modulo(double a, double b) { return a - floor(a / b) * b; }
static inline double rest(double a, double b) { return a - trunc(a / b) * b; }

/* floor() is a library call unless the compiler may assume SSE4. */
static inline double round_down(double x) {
  if (!(fabs(x) < 1e15)) return x;
  double whole = (double)(long long)x;
  return whole > x ? whole - 1 : whole;
}

static inline long whole(double x) { return fabs(x) < 1e9 ? (long)x : -1; }

/* An index outside its dimension is a fault, never a crash. */
static inline unsigned long offset(long index, unsigned long size, const char *problem) {
  return require((unsigned long)index - 1 < size, problem), index - 1;
}

#define ELEMENT(table, offset) element(table, sizeof table / sizeof *table, offset)
static inline double element(const double *table, unsigned long size, unsigned long offset) {
  return offset < size ? table[offset] : NAN;
}

/* Gaussian elimination with partial pivoting. The solution replaces `right`. */
static inline void solve_linear(int n, double *matrix, double *right, const char *problem) {
  for (int k = 0; k < n; k++) {
    int pivot = k;
    for (int i = k + 1; i < n; i++)
      if (fabs(matrix[i * n + k]) > fabs(matrix[pivot * n + k])) pivot = i;
    require(matrix[pivot * n + k] != 0, problem);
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
