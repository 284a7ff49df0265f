/* An instance, and the state machine of FMI 2.0.5, sections 3.2.3 and 4.2.4. */

typedef enum {
  INSTANTIATED = 1 << 0,
  INITIALIZING = 1 << 1,
  EVENT = 1 << 2,
  CONTINUOUS = 1 << 3,
  STEP_COMPLETE = 1 << 4,
  STEP_FAILED = 1 << 5,
  TERMINATED = 1 << 6,
  FAILED = 1 << 7,
  ANY_MODE = (1 << 8) - 1,
  READABLE = ANY_MODE & ~INSTANTIATED,
  /* Beside its modes, a function may be limited to one interface. */
  EXCHANGE_ONLY = 1 << 8,
  COSIMULATION_ONLY = 1 << 9,
} Mode;

static const char *const mode_names[] = {
    "before fmi2EnterInitializationMode",
    "in Initialization Mode",
    "in Event Mode",
    "in Continuous-Time Mode",
    "after initialization",
    "after a discarded step",
    "after fmi2Terminate",
    "after an error",
};

static const char *const log_categories[] = {
    [fmi2Warning] = "logStatusWarning",
    [fmi2Discard] = "logStatusDiscard",
    [fmi2Error] = "logStatusError",
};

/* All that fmi2GetFMUstate saves. */
typedef struct {
  Model model;
  Mode mode;
  double stop_time;
  int is_set_up;
  int current;               /* whether the computed values match the states and inputs */
  int set_since_step;        /* Co-Simulation allows no reading then */
  int discrete_states_known; /* whether Event Mode may end */
  int stopping;              /* whether the model has called terminate() */
  char judged[N_WATCHED + 1]; /* the model's `watched` when the checks were last applied */
} State;

typedef struct {
  State state;
  fmi2Type type;
  fmi2CallbackLogger logger;
  fmi2ComponentEnvironment environment;
  char name[];
} Instance;

/* Logs a message, and returns its status. An error ends the instance's work. */
static fmi2Status report(Instance *self, fmi2Status status, const char *format, ...) {
  char text[MESSAGE_SIZE], escaped[2 * MESSAGE_SIZE], *end = escaped;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  /* The text goes as the format itself, since not every importer's logger can take arguments. */
  for (const char *c = text; (*end++ = *c); c++)
    if (*c == '%' || *c == '#') *end++ = *c;
  if (self->logger)
    self->logger(self->environment, self->name, status, log_categories[status], escaped);
  if (status == fmi2Error) self->state.mode = FAILED;
  return status;
}

#define fail(self, ...) report(self, fmi2Error, __VA_ARGS__)

static const char *mode_name(const Instance *self) {
  return mode_names[__builtin_ctz(self->state.mode)];
}

static int is_allowed(Instance *self, const char *function, int modes) {
  if (!self) return 0;
  int is_exchange = self->type == fmi2ModelExchange;
  if (modes & (is_exchange ? COSIMULATION_ONLY : EXCHANGE_ONLY))
    fail(self, "%s is not allowed in %s", function, is_exchange ? "Model Exchange" : "Co-Simulation");
  else if (!(modes & self->state.mode))
    fail(self, "%s is not allowed %s", function, mode_name(self));
  else
    return 1;
  return 0;
}

/* Whether the importer may use the variable: `needed` are the flags of which it must have one. */
static inline int is_accessible(Instance *self, const char *function, fmi2ValueReference reference,
                                int type, int needed) {
  if (reference >= N_VALUES || !(value_flags[reference] & type))
    fail(self, "%s: no variable of this type has the value reference %u", function, reference);
  else if (!(value_flags[reference] & needed))
    fail(self, "%s is not allowed for %s %s", function, value_names[reference], mode_name(self));
  else
    return 1;
  return 0;
}

/* The flags of the variables that may be set now. */
static int settable(const Instance *self) {
  switch (self->state.mode) {
    case INSTANTIATED: return EXACT;
    case INITIALIZING: return EXACT | INPUT;
    case CONTINUOUS: return INPUT | STATE;
    default: return INPUT;
  }
}
