/* A fan loop in C, in the units of a pack controller, wrapped as an FMI 2.0 FMU. */
#include <math.h>
#include <stdlib.h>

#include "fmi2Functions.h"

enum { OUTLET, IT_COMPRESSOR, FAN, CORRECTION, SETPOINT, INTEGRAL, COUNT }; /* value references */

/* A PI loop, on a reading that is raised for as long as the IT compressor works too hard. */
static void control(double *v, double step) {
  if (isnan(v[OUTLET])) return;
  v[CORRECTION] = fmax(v[CORRECTION] + 0.0004 * (v[IT_COMPRESSOR] - 38) * step, 0);
  double error = v[OUTLET] + v[CORRECTION] - v[SETPOINT];
  v[FAN] = fmin(fmax(v[INTEGRAL] + 3 * error, 0), 100);
  v[INTEGRAL] += (v[FAN] - v[INTEGRAL]) * step / 120;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
  double *v = calloc(COUNT, sizeof *v);
  if (v) v[OUTLET] = v[IT_COMPRESSOR] = 30, v[FAN] = v[INTEGRAL] = 25, v[SETPOINT] = 31.5;
  return v;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean final) {
  control(c, step);
  return fmi2OK;
}

#define EACH(name, Type, statement) \
  fmi2Status name(fmi2Component c, const fmi2ValueReference at[], size_t count, Type values[]) { \
    double *v = c; \
    for (size_t i = 0; i < count; i++) statement; \
    return fmi2OK; \
  }
EACH(fmi2GetReal, fmi2Real, values[i] = v[at[i]])
EACH(fmi2SetReal, const fmi2Real, v[at[i]] = values[i])
EACH(fmi2GetBoolean, fmi2Boolean, values[i] = v[CORRECTION] > 1)

/* The standard wants every function there, even those with nothing to do. */
const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
#define IDLE(name, ...) fmi2Status name(__VA_ARGS__) { return fmi2OK; }
#define LACKS(name, ...) fmi2Status name(fmi2Component c, __VA_ARGS__) { return fmi2Error; }
#define REFERENCES const fmi2ValueReference at[], size_t count
IDLE(fmi2SetDebugLogging, fmi2Component c, fmi2Boolean on, size_t count, const fmi2String names[])
IDLE(fmi2SetupExperiment, fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
     fmi2Real start, fmi2Boolean has_stop, fmi2Real stop)
IDLE(fmi2EnterInitializationMode, fmi2Component c)
IDLE(fmi2ExitInitializationMode, fmi2Component c)
IDLE(fmi2Terminate, fmi2Component c)
fmi2Status fmi2Reset(fmi2Component c) { return fmi2Error; }
fmi2Status fmi2CancelStep(fmi2Component c) { return fmi2Error; }
LACKS(fmi2GetInteger, REFERENCES, fmi2Integer values[])
LACKS(fmi2GetString, REFERENCES, fmi2String values[])
LACKS(fmi2SetInteger, REFERENCES, const fmi2Integer values[])
LACKS(fmi2SetBoolean, REFERENCES, const fmi2Boolean values[])
LACKS(fmi2SetString, REFERENCES, const fmi2String values[])
LACKS(fmi2GetFMUstate, fmi2FMUstate *state)
LACKS(fmi2SetFMUstate, fmi2FMUstate state)
LACKS(fmi2FreeFMUstate, fmi2FMUstate *state)
LACKS(fmi2SerializedFMUstateSize, fmi2FMUstate state, size_t *size)
LACKS(fmi2SerializeFMUstate, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
LACKS(fmi2DeSerializeFMUstate, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
LACKS(fmi2GetDirectionalDerivative, REFERENCES, const fmi2ValueReference known[], size_t n_known,
      const fmi2Real seed[], fmi2Real values[])
LACKS(fmi2SetRealInputDerivatives, REFERENCES, const fmi2Integer orders[], const fmi2Real values[])
LACKS(fmi2GetRealOutputDerivatives, REFERENCES, const fmi2Integer orders[], fmi2Real values[])
LACKS(fmi2GetStatus, const fmi2StatusKind kind, fmi2Status *value)
LACKS(fmi2GetRealStatus, const fmi2StatusKind kind, fmi2Real *value)
LACKS(fmi2GetIntegerStatus, const fmi2StatusKind kind, fmi2Integer *value)
LACKS(fmi2GetBooleanStatus, const fmi2StatusKind kind, fmi2Boolean *value)
LACKS(fmi2GetStringStatus, const fmi2StatusKind kind, fmi2String *value)
