/* FMI 2.0 for Co-Simulation and Model Exchange, around a generated model without events. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#include "builtins.h"
#include "model.h"
#include "integrator.h"

typedef struct {
  Model model;
  int initialized;
  int current; /* whether the computed values match the states and inputs */
  fmi2CallbackLogger logger;
  fmi2ComponentEnvironment environment;
  char name[128];
} Instance;

#define SELF ((Instance *)c)

static fmi2Status fail(Instance *self, const char *format, const char *a, const char *b) {
  if (self->logger)
    self->logger(self->environment, self->name, fmi2Error, "logStatusError", format, a, b);
  return fmi2Error;
}

static fmi2Status refresh(Instance *self) {
  if (self->current) return fmi2OK;
  if (!self->initialized) model_initialize(self->model.time, self->model.values);
  const char *violated = model_evaluate(self->model.time, self->model.values);
  if (violated) return fail(self, "%s", violated, NULL);
  self->current = 1;
  return fmi2OK;
}

/* Life cycle */

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2Reset(fmi2Component c) {
  SELF->model = (Model){.tolerance = 1e-6};
  memcpy(SELF->model.values, start_values, sizeof start_values);
  SELF->initialized = SELF->current = 0;
  return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
  if (!name || !guid || !callbacks || strcmp(guid, MODEL_GUID)) return NULL;
  Instance *self = calloc(1, sizeof *self);
  if (!self) return NULL;
  self->logger = callbacks->logger;
  self->environment = callbacks->componentEnvironment;
  snprintf(self->name, sizeof self->name, "%s", name);
  fmi2Reset(self);
  return self;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
  if (has_tolerance && tolerance > 0) SELF->model.tolerance = tolerance;
  SELF->model.time = start;
  SELF->current = 0;
  return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
  fmi2Status status = refresh(SELF);
  SELF->initialized = 1;
  return status;
}

/* Values */

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
  for (size_t i = 0; i < count; i++) {
    if (references[i] >= N_VALUES) return fail(SELF, "no such value reference", NULL, NULL);
    if (value_access[references[i]] == COMPUTED && refresh(SELF) != fmi2OK) return fmi2Error;
    values[i] = SELF->model.values[references[i]];
  }
  return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
  for (size_t i = 0; i < count; i++) {
    if (references[i] >= N_VALUES) return fail(SELF, "no such value reference", NULL, NULL);
    char access = value_access[references[i]];
    if (access == COMPUTED || (access == PARAMETER && SELF->initialized))
      return fail(SELF, "%s cannot be set%s", value_names[references[i]],
                  access == COMPUTED ? ": it is computed" : " after initialization");
    SELF->model.values[references[i]] = values[i];
    SELF->current = 0;
  }
  return fmi2OK;
}

#define NO_VARIABLES(function, type)                                                             \
  fmi2Status function(fmi2Component c, const fmi2ValueReference references[], size_t count,      \
                      type values[]) {                                                           \
    return count ? fail(SELF, "%s: every variable is a Real", #function, NULL) : fmi2OK;         \
  }
NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
  if (!*state && !(*state = malloc(sizeof(Instance)))) return fail(SELF, "out of memory", NULL, NULL);
  *(Instance *)*state = *SELF;
  return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
  *SELF = *(Instance *)state;
  return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
  free(*state);
  *state = NULL;
  return fmi2OK;
}

/* Co-Simulation */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
  if (!SELF->initialized) return fail(SELF, "fmi2DoStep before initialization", NULL, NULL);
  if (!(step >= 0)) return fail(SELF, "the communication step is negative", NULL, NULL);
  SELF->model.time = time;
  SELF->current = 0;
  const char *problem = integrate(&SELF->model, time + step);
  if (problem) return fail(SELF, "%s, at the state %s", problem, value_names[SELF->model.worst]);
  return refresh(SELF);
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
  *value = SELF->model.time;
  return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
  *value = fmi2False;
  return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

/* Model Exchange */

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
  SELF->model.time = time;
  SELF->current = 0;
  return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count) {
  if (count != N_STATES) return fail(SELF, "wrong number of states", NULL, NULL);
  memcpy(SELF->model.values, x, count * sizeof *x);
  SELF->current = 0;
  return fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count) {
  if (count != N_STATES) return fail(SELF, "wrong number of states", NULL, NULL);
  if (!SELF->initialized && refresh(SELF) != fmi2OK) return fmi2Error;
  memcpy(x, SELF->model.values, count * sizeof *x);
  return fmi2OK;
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
  if (count != N_STATES) return fail(SELF, "wrong number of states", NULL, NULL);
  memcpy(nominals, nominal_values, count * sizeof *nominals);
  return fmi2OK;
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t count) {
  if (count != N_STATES) return fail(SELF, "wrong number of states", NULL, NULL);
  if (!SELF->initialized && refresh(SELF) != fmi2OK) return fmi2Error;
  model_derivatives(SELF->model.time, SELF->model.values, SELF->model.values, derivatives);
  return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
  *info = (fmi2EventInfo){0};
  return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback,
                                       fmi2Boolean *enter_event_mode, fmi2Boolean *terminate) {
  *enter_event_mode = *terminate = fmi2False;
  return fmi2OK;
}

/* Calls with nothing to do in a model without events, and those that it does not offer */

#define ANSWER(status, function, ...) fmi2Status function(__VA_ARGS__) { return status; }
ANSWER(fmi2OK, fmi2EnterInitializationMode, fmi2Component c)
ANSWER(fmi2OK, fmi2Terminate, fmi2Component c)
ANSWER(fmi2OK, fmi2EnterEventMode, fmi2Component c)
ANSWER(fmi2OK, fmi2EnterContinuousTimeMode, fmi2Component c)
ANSWER(fmi2OK, fmi2GetEventIndicators, fmi2Component c, fmi2Real indicators[], size_t count)
ANSWER(fmi2OK, fmi2SetDebugLogging, fmi2Component c, fmi2Boolean on, size_t count,
       const fmi2String categories[])
ANSWER(fmi2Discard, fmi2GetStatus, fmi2Component c, const fmi2StatusKind kind, fmi2Status *value)
ANSWER(fmi2Discard, fmi2GetIntegerStatus, fmi2Component c, const fmi2StatusKind kind,
       fmi2Integer *value)
ANSWER(fmi2Discard, fmi2GetStringStatus, fmi2Component c, const fmi2StatusKind kind,
       fmi2String *value)
ANSWER(fmi2Error, fmi2CancelStep, fmi2Component c)
ANSWER(fmi2Error, fmi2SerializedFMUstateSize, fmi2Component c, fmi2FMUstate state, size_t *size)
ANSWER(fmi2Error, fmi2SerializeFMUstate, fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[],
       size_t size)
ANSWER(fmi2Error, fmi2DeSerializeFMUstate, fmi2Component c, const fmi2Byte bytes[], size_t size,
       fmi2FMUstate *state)
ANSWER(fmi2Error, fmi2GetDirectionalDerivative, fmi2Component c, const fmi2ValueReference unknown[],
       size_t n_unknown, const fmi2ValueReference known[], size_t n_known, const fmi2Real seed[],
       fmi2Real sensitivity[])
ANSWER(fmi2Error, fmi2SetRealInputDerivatives, fmi2Component c, const fmi2ValueReference inputs[],
       size_t count, const fmi2Integer orders[], const fmi2Real values[])
ANSWER(fmi2Error, fmi2GetRealOutputDerivatives, fmi2Component c, const fmi2ValueReference outputs[],
       size_t count, const fmi2Integer orders[], fmi2Real values[])
