"""What one second of the gas cooler's insulation fault costs, by each method of simulation."""

import contextlib
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import fmpy.simulation
import numpy as np
from CoolProp.CoolProp import PropsSI
from fmpy.sundials import CVodeSolver

import coldloop
from ci.benchmarks.measuring import Figure, Figures, at_most, median_cost, times_as_fast
from controllers import Handling, Ignorant, Settings
from harness._fmu.export.openmodelica import find_omc
from harness._fmu.fmi.fmu import Fmu, Port
from harness._read.plant.description import load_plant

SCENARIO, TOLERANCE, ROUNDS = "gas-cooler-insulation", 1e-6, 3
SHORT_TABLE = 2000  # rows; FMPy's cost per step grows with them
PLANT = load_plant("booster", Path())
INPUTS = [*PLANT.description.actuators, "T_amb"]

Rows = list[list[float]]


class OwnPi:
    """A controller as a user would write it: a PI loop for each actuator."""

    def __init__(self) -> None:
        settings = Settings()
        references = {
            "fan": ("T_gc_out", 304.65),
            "hp_valve": ("p_gc", 82.5e5),
            "it_compressor": ("p_rec", settings.p_rec),
            "mt_compressor": ("p_mt", settings.p_mt),
            "lt_compressor": ("p_lt", settings.p_lt),
            "cooler_valve": ("sh_cooler", settings.superheat),
            "freezer_valve": ("sh_freezer", settings.superheat),
        }
        self.loops = [(name, *loop, getattr(settings, name)) for name, loop in references.items()]
        self.integrals: dict[str, float] = {}

    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        commands = {}
        for actuator, sensor, reference, tuning in self.loops:
            integral = self.integrals.get(actuator, measured[actuator])
            wanted = integral + tuning.gain * (measured[sensor] - reference)
            commands[actuator] = command = min(max(wanted, 0.0), 1.0)
            self.integrals[actuator] = integral + (command - integral) / tuning.integral_time
        return commands


def _started(fmu: Fmu, first_inputs: list[float]) -> tuple[Port, Port]:
    fmu.initialize(dict(zip(INPUTS, first_inputs, strict=True)), TOLERANCE)
    outputs = [name for name, variable in fmu.variables.items() if variable.causality == "output"]
    return fmu.port(INPUTS), fmu.port(outputs)


def co_simulation(file: Path, rows: Rows) -> None:
    with Fmu(file) as fmu:
        inputs, outputs = _started(fmu, rows[0])
        for second, row in enumerate(rows):
            inputs.write(row)
            fmu.step(second, 1.0)
            outputs.read()


def simulate_fmu(file: Path, rows: Rows) -> None:
    """FMPy's own loop. Two rows at one time make an input step."""
    times = np.repeat(np.arange(len(rows) + 1.0), 2)[1:-1]
    fields = [(name, float) for name in ("time", *INPUTS)]
    inputs = np.rec.fromarrays([times, *np.repeat(rows, 2, axis=0).T], fields)
    with contextlib.redirect_stdout(None):  # it lists the inputs that stay as they are
        fmpy.simulate_fmu(
            str(file),
            fmi_type="ModelExchange",
            solver="CVode",
            input=inputs,
            stop_time=len(rows),
            output_interval=1,
            relative_tolerance=TOLERANCE,
        )


def bare_cvode(file: Path, rows: Rows) -> None:
    """The least that FMPy's CVODE can cost: nothing around it, and nothing recorded."""
    with Fmu(file, model_exchange=True) as fmu:
        inputs, outputs = _started(fmu, rows[0])
        fmu.equations.enter_continuous_time()
        model = fmu.instance.model
        solver = CVodeSolver(
            nx=fmu.description.numberOfContinuousStates,
            nz=0,
            get_x=model.getContinuousStates,
            set_x=model.setContinuousStates,
            get_dx=model.getDerivatives,
            get_z=model.getEventIndicators,
            get_nominals=model.getNominalsOfContinuousStates,
            set_time=model.setTime,
            input=fmpy.simulation.Input(model, fmu.description, None),
            startTime=0.0,
            relativeTolerance=TOLERANCE,
        )
        for second, row in enumerate(rows):
            inputs.write(row)
            solver.reset(second)
            solver.step(second, second + 1)
            model.setTime(second + 1)
            outputs.read()


def conversions(readings: Rows) -> None:
    """The CoolProp calls that the thesis's diagnosis makes each second."""
    for p_gc, T_in, T_out, p_rec, p_mt, T_suction in readings:
        PropsSI("H", "P", p_gc, "T", T_in, "CO2")
        h_out = PropsSI("H", "P", p_gc, "T", T_out, "CO2")
        PropsSI("D", "P", p_mt, "T", T_suction, "CO2")
        PropsSI("D", "P", p_rec, "Q", 1, "CO2")
        PropsSI("T", "P", p_gc, "H", h_out, "CO2")


def side_by_side() -> Figures:
    """In processor time. The open loops replay the inputs of `handling`, and the methods alternate."""
    embedded = coldloop.build(exporter="embedded")
    recorded = coldloop.run(SCENARIO, Handling, fmu=embedded)

    def columns(*names: str) -> Rows:
        return [list(row) for row in zip(*(recorded[n][:-1].tolist() for n in names), strict=True)]

    rows = columns(*INPUTS)
    sensors = "p_gc", "T_gc_in", "T_gc_out", "p_rec", "p_mt", "T_mt_suction"
    readings = columns(*(f"measured/{name}" for name in sensors))
    methods: dict[str, Callable[[], object]] = {
        "exchange": lambda: simulate_fmu(embedded, rows),
        "lean": lambda: bare_cvode(embedded, rows),
        "coolprop": lambda: conversions(readings),
        "bare": lambda: co_simulation(embedded, rows),
        "loop": lambda: coldloop.run(SCENARIO, Handling, fmu=embedded),
        "ignorant": lambda: coldloop.run(SCENARIO, Ignorant, fmu=embedded),
        "own": lambda: coldloop.run(SCENARIO, OwnPi, fmu=embedded),
    }
    if find_omc():
        reference = coldloop.build(exporter="openmodelica")
        methods["openmodelica"] = lambda: co_simulation(reference, rows)
        methods["its loop"] = lambda: coldloop.run(SCENARIO, Handling, fmu=reference)
    times: dict[str, list[float]] = {name: [] for name in methods}
    for _ in range(ROUNDS):
        for name, method in methods.items():
            started = time.process_time()
            method()
            times[name].append((time.process_time() - started) / len(rows) * 1e6)
    step = {name: statistics.median(each) for name, each in times.items()}

    baseline = step["exchange"] + step["coolprop"]
    yield Figure(
        "(a) Model Exchange in `fmpy.simulate_fmu`, with CoolProp", f"{baseline:.0f} µs a step"
    )
    yield Figure("(a) without its CoolProp calls", f"{step['exchange']:.0f} µs")
    yield Figure(
        "(a′) CVODE stepped by hand, with no CoolProp and no log", f"{step['lean']:.0f} µs"
    )
    yield Figure("(b) The bare Co-Simulation step", f"{step['bare']:.0f} µs")
    yield Figure("(c) The whole loop, with `handling` and logging", f"{step['loop']:.0f} µs")
    yield Figure("(c′) The same with `ignorant`", f"{step['ignorant']:.0f} µs")
    yield Figure("(c″) The same with a user's PI loops", f"{step['own']:.0f} µs")
    title = "(d) The bare step of OpenModelica's FMU"
    if "openmodelica" in step:
        yield Figure(title, f"{step['openmodelica']:.0f} µs")
        yield at_most("(d) over (b)", step["openmodelica"] / step["bare"], 2, "times")
        yield at_most("(c) with that FMU over (c)", step["its loop"] / step["loop"], 1.5, "times")
    else:
        yield Figure(title, "not measured: no `omc`")
    yield times_as_fast("(c) against (a)", baseline / step["loop"], 15)
    yield times_as_fast("(c) against (a) without CoolProp", step["exchange"] / step["loop"], 10)
    yield times_as_fast("(c) against (a′)", step["lean"] / step["loop"], 6)
    yield times_as_fast("(c′) against (a′)", step["lean"] / step["ignorant"], 10)
    yield times_as_fast("(c″) against (a′)", step["lean"] / step["own"], 10)
    started = time.perf_counter()
    simulate_fmu(embedded, rows[:SHORT_TABLE])
    by_table = (time.perf_counter() - started) * len(rows) / SHORT_TABLE
    process = median_cost("run", SCENARIO, "--fmu", embedded, "--json").seconds
    yield times_as_fast(
        "A whole `run` process against (a) on a short table", by_table / process, 10
    )
