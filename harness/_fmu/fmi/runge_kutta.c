/* The explicit Runge-Kutta pair of orders 5 and 4 by Cash and Karp (1990), with step size control,
   for a Model Exchange FMU of FMI 2.0 or 3.0 in Continuous-Time Mode. See runge_kutta.py. */

#include <math.h>
#include <stddef.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

#define STAGES 6
/* Beyond this many attempts in one interval, CVODE is the cheaper solver. */
#define MOST_ATTEMPTS 50
/* No stage moves a state by more than this share of its size. A step that is too long for a stiff
   model would otherwise evaluate it far outside its valid range, which not every FMU survives. */
#define LARGEST_MOVE 0.1

static const double stage_time[STAGES] = {0, 1. / 5, 3. / 10, 3. / 5, 1, 7. / 8};
static const double stage_weight[STAGES][STAGES - 1] = {
    {0},
    {1. / 5},
    {3. / 40, 9. / 40},
    {3. / 10, -9. / 10, 6. / 5},
    {-11. / 54, 5. / 2, -70. / 27, 35. / 27},
    {1631. / 55296, 175. / 512, 575. / 13824, 44275. / 110592, 253. / 4096}};
static const double fifth_order[STAGES] = {37. / 378, 0, 250. / 621, 125. / 594, 0, 512. / 1771};
static const double fourth_order[STAGES] = {2825. / 27648,  0,            18575. / 48384,
                                            13525. / 55296, 277. / 14336, 1. / 4};

enum { WARNING = 1, DISCARD = 2 };               /* FMI's status */
enum { REACHED, EVENT, STOP, GAVE_UP, FAILED };  /* `Outcome` in equations.py */

/* `_Solver` in runge_kutta.py has the same fields. */
typedef struct {
  void *fmu;
  int (*set_time)(void *, double);
  int (*get_states)(void *, double *, size_t);
  int (*set_states)(void *, const double *, size_t);
  int (*get_derivatives)(void *, double *, size_t);
  int (*complete_step)(void *, int, int *, int *);
  size_t n; /* of states */
  const double *nominals;
  double *work; /* STAGES + 3 vectors */
  double tolerance, time, until;
  double step;         /* the size to try next; 0 before the first */
  int no_going_back;   /* passed on to CompletedIntegratorStep */
  int recoverable;     /* the worst status after which a shorter step may be tried */
  int status;          /* of the last call of the FMU */
} Solver;

static int succeeds(Solver *s, int status) { return (s->status = status) <= WARNING; }

static int move_to(Solver *s, double time, const double *x) {
  return succeeds(s, s->set_time(s->fmu, time)) && (!s->n || succeeds(s, s->set_states(s->fmu, x, s->n)));
}

static int evaluate(Solver *s, double time, const double *x, double *slopes) {
  return move_to(s, time, x) && (!s->n || succeeds(s, s->get_derivatives(s->fmu, slopes, s->n)));
}

/* One attempt from x, whose slopes begin k. Returns the error over the tolerance, or NaN. */
static double attempt(Solver *s, double h, double end, const double *x, double *k, double *next) {
  size_t n = s->n;
  for (int stage = 1; stage < STAGES && n; stage++) {
    memcpy(next, x, n * sizeof *x);
    for (int j = 0; j < stage; j++)
      for (size_t i = 0; i < n; i++) next[i] += h * stage_weight[stage][j] * k[j * n + i];
    for (size_t i = 0; i < n; i++)
      if (!(fabs(next[i] - x[i]) <= LARGEST_MOVE * (s->nominals[i] + fabs(x[i])))) return NAN;
    if (!evaluate(s, fmin(s->time + stage_time[stage] * h, end), next, k + stage * n)) return NAN;
  }
  double largest = 0;
  for (size_t i = 0; i < n; i++) {
    double slope = 0, difference = 0;
    for (int j = 0; j < STAGES; j++) {
      slope += fifth_order[j] * k[j * n + i];
      difference += (fifth_order[j] - fourth_order[j]) * k[j * n + i];
    }
    next[i] = x[i] + h * slope;
    double error = fabs(h * difference) / (s->tolerance * (s->nominals[i] + fabs(x[i])));
    if (isnan(error)) return NAN;
    if (error > largest) largest = error;
  }
  return largest;
}

/* From `time` towards `until`. Unless it has failed, the FMU is left at the new `time`. */
EXPORT int advance(Solver *s) {
  size_t n = s->n;
  double *x = s->work, *next = x + n, *next_slopes = next + n, *k = next_slopes + n;
  if (n && !(succeeds(s, s->get_states(s->fmu, x, n)) && succeeds(s, s->get_derivatives(s->fmu, k, n))))
    return FAILED;
  for (int attempts = 0; attempts < MOST_ATTEMPTS; attempts++) {
    double remaining = s->until - s->time;
    double pieces = s->step > 0 ? ceil(remaining / s->step) : 1;
    double h = remaining / pieces, end = pieces == 1 ? s->until : s->time + h;
    if (!(end > s->time)) break;
    s->status = 0;
    double error = attempt(s, h, end, x, k, next);
    if (error <= 1 && !evaluate(s, end, next, next_slopes)) error = NAN;
    if (s->status > s->recoverable) return FAILED;
    s->step = h * (isnan(error) ? 0.2 : fmin(fmax(0.9 * pow(error, -0.2), 0.2), 5));
    if (!(error <= 1)) continue;

    s->time = end;
    int wants_event = 0, wants_to_stop = 0; /* wide enough for the Booleans of both versions */
    if (!succeeds(s, s->complete_step(s->fmu, s->no_going_back, &wants_event, &wants_to_stop)))
      return FAILED;
    if (wants_to_stop) return STOP;
    if (wants_event) return EVENT;
    if (pieces == 1) return REACHED;
    memcpy(x, next, n * sizeof *x);
    memcpy(k, next_slopes, n * sizeof *k);
  }
  s->step = 0;
  return move_to(s, s->time, x) ? GAVE_UP : FAILED;
}
