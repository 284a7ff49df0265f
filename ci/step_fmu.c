/* Steps an FMU's library on a machine without Python.

   Arguments: the library and its GUID. Standard input: the count and the references of the inputs,
   those of the outputs, and a row of inputs for each second. It prints a row of outputs for each. */
#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#include <windows.h>
#define open_library LoadLibraryA
#define find GetProcAddress
#else
#include <dlfcn.h>
#define open_library(path) dlopen(path, RTLD_NOW)
#define find dlsym
#endif

#define MOST 4096
#define FUNCTION(name) ((name##TYPE *)find(library, #name))
#define CALL(name, ...) \
  if (FUNCTION(name)(__VA_ARGS__) > fmi2Warning) return fputs(#name " failed\n", stderr), 1

static int read_references(fmi2ValueReference *references) {
  int count = 0;
  if (scanf("%d", &count) != 1 || count > MOST) exit(2);
  for (int i = 0; i < count; i++)
    if (scanf("%u", references + i) != 1) exit(2);
  return count;
}

static int read_row(double *values, int count) {
  for (int i = 0; i < count; i++)
    if (scanf("%lf", values + i) != 1) return 0;
  return 1;
}

static void say(void *environment, const char *name, fmi2Status status, const char *category,
                const char *text, ...) {
  fprintf(stderr, "%s\n", text);
}

int main(int count, char **arguments) {
  static fmi2ValueReference inputs[MOST], outputs[MOST];
  static double values[MOST];
  int n_inputs = read_references(inputs), n_outputs = read_references(outputs);
  void *library = count == 3 ? open_library(arguments[1]) : NULL;
  if (!library) return fputs("the library cannot be loaded\n", stderr), 1;

  fmi2CallbackFunctions callbacks = {say, calloc, free};
  void *c = FUNCTION(fmi2Instantiate)("plant", fmi2CoSimulation, arguments[2], "", &callbacks, 0, 0);
  CALL(fmi2SetupExperiment, c, 1, 1e-6, 0, 0, 0);
  CALL(fmi2EnterInitializationMode, c);
  for (int second = 0; read_row(values, n_inputs); second++) {
    CALL(fmi2SetReal, c, inputs, n_inputs, values);
    if (second == 0) CALL(fmi2ExitInitializationMode, c);
    CALL(fmi2DoStep, c, second, 1, 1);
    CALL(fmi2GetReal, c, outputs, n_outputs, values);
    for (int i = 0; i < n_outputs; i++) printf("%.17g%c", values[i], i + 1 < n_outputs ? ' ' : '\n');
  }
  CALL(fmi2Terminate, c);
  FUNCTION(fmi2FreeInstance)(c);
  return 0;
}
