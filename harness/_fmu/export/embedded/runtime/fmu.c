/* FMI 2.0 for Co-Simulation and Model Exchange, around a generated model without events.

   It forgives nothing: a call that the standard does not allow is an error. */

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#include "builtins.h"
#include "model.h"
#include "integrator.h"
#include "instance.h"
#include "checks.h"

/* Each function begins with the modes in which it may be called. */
#define ALLOWED(modes)                                      \
  Instance *self = c;                                       \
  if (!is_allowed(self, __func__, modes)) return fmi2Error; \
  State *state = &self->state

#define REQUIRE(condition, problem) \
  if (!(condition)) return fail(self, "%s: %s", __func__, problem)

/* Life cycle */

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

static void reset(State *state) {
  *state = (State){.model.tolerance = 1e-6, .mode = INSTANTIATED, .stop_time = INFINITY};
  memcpy(state->model.values, start_values, sizeof start_values);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
  Instance *self = callbacks && name ? calloc(1, sizeof *self + strlen(name) + 1) : NULL;
  if (!self) return NULL;
  self->type = type;
  self->logger = callbacks->logger;
  self->environment = callbacks->componentEnvironment;
  strcpy(self->name, name);
  reset(&self->state);
  if (!*name) fail(self, "the instance needs a name");
  if (!guid || strcmp(guid, MODEL_GUID)) fail(self, "the GUID is not this FMU's");
  if (type != fmi2ModelExchange && type != fmi2CoSimulation) fail(self, "no such fmi2Type");
  if (self->state.mode != FAILED) return self;
  free(self);
  return NULL;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

/* There are no debug messages to switch, and the others are always logged. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count,
                               const fmi2String categories[]) {
  ALLOWED(ANY_MODE);
  for (size_t i = 0; i < count; i++) {
    int is_known = 0;
    for (int status = fmi2Warning; status <= fmi2Error; status++)
      is_known |= categories && categories[i] && !strcmp(categories[i], log_categories[status]);
    REQUIRE(is_known, "no such category");
  }
  return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
  ALLOWED(INSTANTIATED);
  REQUIRE(!has_tolerance || tolerance > 0, "the tolerance is not positive");
  REQUIRE(isfinite(start) && (!has_stop || stop >= start), "the times are not in order");
  if (has_tolerance) state->model.tolerance = tolerance;
  state->model.time = start;
  state->stop_time = has_stop ? stop : INFINITY;
  state->is_set_up = 1;
  return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
  ALLOWED(INSTANTIATED);
  REQUIRE(state->is_set_up, "fmi2SetupExperiment has to come first");
  state->mode = INITIALIZING;
  return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
  ALLOWED(INITIALIZING);
  fmi2Status status = judge_now(self);
  if (status != fmi2Error) state->mode = self->type == fmi2ModelExchange ? EVENT : STEP_COMPLETE;
  return status;
}

fmi2Status fmi2Terminate(fmi2Component c) {
  ALLOWED(EVENT | CONTINUOUS | STEP_COMPLETE | STEP_FAILED);
  state->mode = TERMINATED;
  return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c) {
  ALLOWED(ANY_MODE);
  reset(state);
  return fmi2OK;
}

/* Values */

/* After an error, values are for debugging, and stay as they are. */
static fmi2Status compute(Instance *self) {
  if (self->state.mode == FAILED) return fmi2OK;
  refresh(&self->state);
  return self->state.model.fault ? fail(self, "%s", self->state.model.fault) : fmi2OK;
}

#define GETTER(function, Type, type)                                                        \
  fmi2Status function(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                      Type values[]) {                                                      \
    ALLOWED(READABLE);                                                                      \
    if (!count) return fmi2OK;                                                              \
    REQUIRE(references && values, "an array is NULL");                                      \
    REQUIRE(state->mode != STEP_COMPLETE || !state->set_since_step,                         \
            "after setting an input, fmi2DoStep has to come first");                        \
    int needed = state->mode == INITIALIZING ? INITIAL : type;                              \
    for (size_t i = 0; i < count; i++)                                                      \
      if (!is_accessible(self, __func__, references[i], type, needed)) return fmi2Error;    \
    if (compute(self) != fmi2OK) return fmi2Error;                                          \
    for (size_t i = 0; i < count; i++) values[i] = state->model.values[references[i]];      \
    return fmi2OK;                                                                          \
  }
GETTER(fmi2GetReal, fmi2Real, REAL)
GETTER(fmi2GetInteger, fmi2Integer, INTEGER)
GETTER(fmi2GetBoolean, fmi2Boolean, BOOLEAN)

#define DISCRETE_MODES (INSTANTIATED | INITIALIZING | EVENT | STEP_COMPLETE)

#define SETTER(function, Type, type, modes)                                                 \
  fmi2Status function(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                      const Type values[]) {                                                \
    ALLOWED(modes);                                                                         \
    if (!count) return fmi2OK;                                                              \
    REQUIRE(references && values, "an array is NULL");                                      \
    int needed = settable(self);                                                            \
    for (size_t i = 0; i < count; i++) {                                                    \
      if (!is_accessible(self, __func__, references[i], type, needed)) return fmi2Error;    \
      state->model.values[references[i]] = type == BOOLEAN ? values[i] != 0 : values[i];    \
      state->model.was_set[references[i]] = 1;                                              \
    }                                                                                       \
    state->current = 0;                                                                     \
    state->set_since_step = state->mode == STEP_COMPLETE;                                   \
    return fmi2OK;                                                                          \
  }
SETTER(fmi2SetReal, fmi2Real, REAL, DISCRETE_MODES | CONTINUOUS)
SETTER(fmi2SetInteger, fmi2Integer, INTEGER, DISCRETE_MODES)
SETTER(fmi2SetBoolean, fmi2Boolean, BOOLEAN, DISCRETE_MODES)

#define NO_STRINGS(function, Type, modes)                                                   \
  fmi2Status function(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                      Type values[]) {                                                      \
    ALLOWED(modes);                                                                         \
    REQUIRE(!count, "no variable is a String");                                             \
    return fmi2OK;                                                                          \
  }
NO_STRINGS(fmi2GetString, fmi2String, READABLE)
NO_STRINGS(fmi2SetString, const fmi2String, DISCRETE_MODES)

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved) {
  ALLOWED(ANY_MODE);
  REQUIRE(saved, "the state is NULL");
  REQUIRE(*saved || (*saved = malloc(sizeof *state)), "out of memory");
  *(State *)*saved = *state;
  return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved) {
  ALLOWED(ANY_MODE);
  REQUIRE(saved, "the state is NULL");
  *state = *(State *)saved;
  return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved) {
  ALLOWED(ANY_MODE);
  if (!saved) return fmi2OK;
  free(*saved);
  *saved = NULL;
  return fmi2OK;
}

/* The bytes are the GUID and the State. Only this binary, or one for a like machine, reads them. */
#define SERIALIZED_SIZE (sizeof MODEL_GUID + sizeof(State))

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size) {
  ALLOWED(ANY_MODE);
  REQUIRE(saved && size, "the state or the size is NULL");
  *size = SERIALIZED_SIZE;
  return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[], size_t size) {
  ALLOWED(ANY_MODE);
  REQUIRE(saved && bytes && size >= SERIALIZED_SIZE, "the state is NULL, or the array too short");
  memcpy(bytes, MODEL_GUID, sizeof MODEL_GUID);
  memcpy(bytes + sizeof MODEL_GUID, saved, sizeof(State));
  return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *saved) {
  ALLOWED(ANY_MODE);
  REQUIRE(saved && bytes, "the state or the array is NULL");
  REQUIRE(size >= SERIALIZED_SIZE && !memcmp(bytes, MODEL_GUID, sizeof MODEL_GUID),
          "the bytes are not a state of this FMU");
  REQUIRE(*saved = malloc(sizeof(State)), "out of memory");
  State *loaded = memcpy(*saved, bytes + sizeof MODEL_GUID, sizeof(State));
  /* The reason's text was in the other process. */
  if (loaded->model.fault) loaded->model.fault = "the values of the saved state are not defined";
  return fmi2OK;
}

/* Co-Simulation */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
  ALLOWED(COSIMULATION_ONLY | STEP_COMPLETE);
  REQUIRE(step > 0 && isfinite(step), "the communication step is not a positive number");
  /* An importer may multiply where the FMU adds. */
  double rounding = 1e-9 * step + 1e-12 * fabs(state->model.time);
  if (!(fabs(time - state->model.time) <= rounding))
    return fail(self, "fmi2DoStep: the communication point is %.15g, but the time is %.15g", time,
                state->model.time);
  REQUIRE(time + step <= state->stop_time + rounding, "the step ends after the stop time");
  state->model.time = time;
  state->set_since_step = 0;
  fmi2Status status = advance(self, time + step);
  if (status == fmi2Error || !state->stopping) return status;
  state->mode = STEP_FAILED;
  return fmi2Discard;
}

#define STATUS_MODES (COSIMULATION_ONLY | STEP_COMPLETE | STEP_FAILED | TERMINATED)

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
  ALLOWED(STATUS_MODES);
  REQUIRE(value, "the value is NULL");
  if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
  *value = state->model.time;
  return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
  ALLOWED(STATUS_MODES);
  REQUIRE(value, "the value is NULL");
  if (kind != fmi2Terminated) return fmi2Discard;
  *value = state->stopping;
  return fmi2OK;
}

#define NO_STATUS(function, Type)                                                \
  fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Type *value) { \
    ALLOWED(STATUS_MODES);                                                       \
    return fmi2Discard;                                                          \
  }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetStringStatus, fmi2String)

/* Model Exchange */

#define REQUIRE_STATES(array) \
  REQUIRE(count == N_STATES && (array || !count), "the array does not match the number of states")

fmi2Status fmi2EnterEventMode(fmi2Component c) {
  ALLOWED(EXCHANGE_ONLY | EVENT | CONTINUOUS);
  state->mode = EVENT;
  state->discrete_states_known = 0;
  return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
  ALLOWED(EXCHANGE_ONLY | EVENT);
  REQUIRE(info, "the event info is NULL");
  fmi2Status status = judge_now(self);
  *info = (fmi2EventInfo){.terminateSimulation = state->stopping};
  state->discrete_states_known = 1;
  return status;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) {
  ALLOWED(EXCHANGE_ONLY | EVENT);
  REQUIRE(state->discrete_states_known, "fmi2NewDiscreteStates has to come first");
  state->mode = CONTINUOUS;
  return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback,
                                       fmi2Boolean *enter_event_mode, fmi2Boolean *terminate) {
  ALLOWED(EXCHANGE_ONLY | CONTINUOUS);
  REQUIRE(enter_event_mode && terminate, "a result is NULL");
  fmi2Status status = N_CHECKS ? judge_now(self) : fmi2OK;
  *enter_event_mode = fmi2False;
  *terminate = state->stopping;
  return status;
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
  /* Only an FMU without states may move on from Event Mode. */
  ALLOWED(EXCHANGE_ONLY | CONTINUOUS | (N_STATES ? 0 : EVENT));
  REQUIRE(state->discrete_states_known, "fmi2NewDiscreteStates has to come first");
  state->model.time = time;
  state->current = 0;
  return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count) {
  ALLOWED(EXCHANGE_ONLY | CONTINUOUS);
  REQUIRE_STATES(x);
  if (count) memcpy(state->model.values, x, count * sizeof *x);
  state->current = 0;
  return fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count) {
  ALLOWED(EXCHANGE_ONLY | READABLE);
  REQUIRE_STATES(x);
  if (state->mode == INITIALIZING && compute(self) != fmi2OK) return fmi2Error;
  if (count) memcpy(x, state->model.values, count * sizeof *x);
  return fmi2OK;
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
  ALLOWED(EXCHANGE_ONLY | ANY_MODE);
  REQUIRE_STATES(nominals);
  if (count) memcpy(nominals, nominal_values, count * sizeof *nominals);
  return fmi2OK;
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t count) {
  ALLOWED(EXCHANGE_ONLY | READABLE);
  REQUIRE_STATES(derivatives);
  if (state->mode == INITIALIZING && compute(self) != fmi2OK) return fmi2Error;
  fault = NULL;
  model_derivatives(state->model.time, state->model.values, state->model.values, derivatives);
  /* Discarding invites the importer's solver to try a shorter step. */
  return fault ? report(self, state->mode == CONTINUOUS ? fmi2Discard : fmi2Error, "%s", fault) : fmi2OK;
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count) {
  ALLOWED(EXCHANGE_ONLY | READABLE);
  REQUIRE(!count, "there are no event indicators");
  return fmi2OK;
}

/* What modelDescription.xml does not offer */

#define NOT_OFFERED(function, ...)                                                \
  fmi2Status function(fmi2Component c, ##__VA_ARGS__) {                           \
    return c ? fail(c, "%s is not offered by this FMU", __func__) : fmi2Error;    \
  }
NOT_OFFERED(fmi2CancelStep)
NOT_OFFERED(fmi2GetDirectionalDerivative, const fmi2ValueReference unknown[], size_t n_unknown,
            const fmi2ValueReference known[], size_t n_known, const fmi2Real seed[],
            fmi2Real sensitivity[])
NOT_OFFERED(fmi2SetRealInputDerivatives, const fmi2ValueReference inputs[], size_t count,
            const fmi2Integer orders[], const fmi2Real values[])
NOT_OFFERED(fmi2GetRealOutputDerivatives, const fmi2ValueReference outputs[], size_t count,
            const fmi2Integer orders[], fmi2Real values[])
