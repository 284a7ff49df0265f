/* The Runge-Kutta pair of orders 5 and 4 by Cash and Karp (1990), with step size control.

   Inputs jump at every communication point. That makes a multistep solver start afresh each time,
   and costs a one-step method nothing: this one mostly crosses the interval in a single step. */

#define STAGES 6
#define MAX_STEPS 200000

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

typedef struct {
  double time;
  double tolerance;
  double step;                 /* the size to try next; 0 before the first */
  int worst;                   /* the state with the largest error in the last attempt */
  double values[N_VALUES + 1]; /* by value reference; the states come first */
  char was_set[N_VALUES + 1];  /* by the importer */
  char watched[N_WATCHED + 1]; /* whether each check applies, and then the relations in them */
  const char *fault;           /* why the values could not be computed, or NULL */
} Model;

typedef struct {
  double end;
  double shortest; /* the step at which to give up */
  int attempts;
} Interval;

static Interval interval_to(const Model *model, double end) {
  return (Interval){end, 1e-10 * (end - model->time) + 1e-15 * fabs(end), 0};
}

/* One attempt from the slopes in k[0]. Returns the error over the tolerance, or NaN. */
static double attempt(Model *model, double h, double k[STAGES][N_STATES + 1], double *next) {
  const double *x = model->values;
  for (int stage = 1; stage < STAGES; stage++) {
    for (int i = 0; i < N_STATES; i++) next[i] = x[i];
    for (int j = 0; j < stage; j++)
      for (int i = 0; i < N_STATES; i++) next[i] += h * stage_weight[stage][j] * k[j][i];
    model_derivatives(model->time + stage_time[stage] * h, model->values, next, k[stage]);
  }
  double largest = 0;
  for (int i = 0; i < N_STATES; i++) {
    double slope = 0, difference = 0;
    for (int j = 0; j < STAGES; j++) {
      slope += fifth_order[j] * k[j][i];
      difference += (fifth_order[j] - fourth_order[j]) * k[j][i];
    }
    next[i] = x[i] + h * slope;
    double error = fabs(h * difference) / (model->tolerance * (nominal_values[i] + fabs(x[i])));
    if (!(error <= largest)) {
      largest = error;
      model->worst = i;
      if (isnan(error)) break;
    }
  }
  return fault ? NAN : largest;
}

/* The solution at a time within an accepted step from `start`. */
static Model leap(const Model *start, double time) {
  double k[STAGES][N_STATES + 1], next[N_STATES + 1];
  Model model = *start;
  model_derivatives(model.time, model.values, model.values, k[0]);
  attempt(&model, time - model.time, k, next);
  memcpy(model.values, next, N_STATES * sizeof *next);
  model.time = time;
  return model;
}

/* One accepted step. Returns NULL, or what went wrong with the state `model->worst`. */
static const char *take_step(Model *model, Interval *interval) {
  double k[STAGES][N_STATES + 1], next[N_STATES + 1];
  fault = NULL;
  model_derivatives(model->time, model->values, model->values, k[0]);
  if (fault) return fault;
  while (interval->attempts++ < MAX_STEPS) {
    double remaining = interval->end - model->time;
    double pieces = model->step > 0 ? ceil(remaining / model->step) : 1;
    double h = remaining / pieces;
    fault = NULL;
    double error = attempt(model, h, k, next);
    model->step = h * (isnan(error) ? 0.2 : minimum(maximum(0.9 * pow(error, -0.2), 0.2), 5));
    if (error <= 1) {
      memcpy(model->values, next, N_STATES * sizeof *next);
      model->time = pieces == 1 ? interval->end : model->time + h;
      return NULL;
    }
    if (model->step < interval->shortest)
      return fault ? fault : isnan(error) ? "a derivative is not a number" : "the step size has collapsed";
  }
  return "the model is too stiff: 200,000 steps did not cross the interval";
}
