/* Applying the model's assert() and terminate() along its solution. */

static void evaluate(Model *model, int is_initial) {
  fault = NULL;
  if (is_initial) model_initialize(model->time, model->values, model->was_set);
  model_evaluate(model->time, model->values, model->was_set, is_initial, model->watched);
  model->fault = fault;
}

static void refresh(State *state) {
  if (!state->current) evaluate(&state->model, state->mode == INITIALIZING);
  state->current = 1;
}

static fmi2Status worse(fmi2Status a, fmi2Status b) { return a > b ? a : b; }

/* `model` is an evaluated point of the solution, never a solver's trial. */
static fmi2Status judge(Instance *self, const Model *model) {
  State *state = &self->state;
  fmi2Status status = fmi2OK;
  for (int i = 0; i < N_CHECKS; i++) {
    if (!model->watched[i] || state->judged[i]) continue;
    if (check_effects[i] == STOP_AT_ONSET && state->mode == INITIALIZING) continue;
    char text[MESSAGE_SIZE];
    model_message(i, model->time, model->values, text);
    if (check_effects[i] == FAIL) return fail(self, "%s", text);
    if (check_effects[i] == WARN) {
      status = report(self, fmi2Warning, "%s", text);
    } else {
      report(self, fmi2Discard, "%s", text);
      state->stopping = 1;
    }
  }
  memcpy(state->judged, model->watched, N_WATCHED);
  return model->fault ? fail(self, "%s", model->fault) : status;
}

static fmi2Status judge_now(Instance *self) {
  refresh(&self->state);
  return judge(self, &self->state.model);
}

/* By bisection, the first point after `low` at which something watched is not as last judged. */
static Model first_change(const State *state, const Model *before, double low) {
  Model high = state->model;
  while (high.time - low > 1e-12 * maximum(1, fabs(low))) {
    Model middle = leap(before, 0.5 * (low + high.time));
    evaluate(&middle, 0);
    if (memcmp(middle.watched, state->judged, N_WATCHED))
      high = middle;
    else
      low = middle.time;
  }
  return high;
}

/* Judges the step from `before` wherever a relation changes in it, and cuts it short at a stop. */
static fmi2Status judge_step(Instance *self, const Model *before) {
  State *state = &self->state;
  fmi2Status status = fmi2OK;
  double low = before->time;
  refresh(state);
  for (int i = 0; i < N_WATCHED && memcmp(state->model.watched, state->judged, N_WATCHED); i++) {
    Model change = first_change(state, before, low);
    status = worse(status, judge(self, &change));
    if (status == fmi2Error || state->stopping) {
      state->model = change;
      return status;
    }
    low = change.time;
  }
  return worse(status, judge_now(self));
}

/* Integrates to `end`, unless a check stops it earlier. */
static fmi2Status advance(Instance *self, double end) {
  State *state = &self->state;
  Model *model = &state->model, before;
  Interval interval = interval_to(model, end);
  fmi2Status status = N_CHECKS ? judge_now(self) : fmi2OK;
  while (model->time < end && status != fmi2Error && !state->stopping) {
    if (N_CHECKS) before = *model;
    const char *problem = take_step(model, &interval);
    state->current = 0;
    if (problem) return fail(self, "%s, at the state %s", problem, value_names[model->worst]);
    if (N_CHECKS) status = worse(status, judge_step(self, &before));
  }
  return N_CHECKS ? status : judge_now(self);
}
