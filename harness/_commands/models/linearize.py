"""The command `linearize`: a state-space model of the FMU at a settled operating point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness._commands.models.operating_point import Equations, settle
from harness._commands.models.reduction import Balanced, Matrices, reached_states
from harness._common.errors import InputError
from harness._common.outputs import choose, staging
from harness._common.text import not_among
from harness._fmu.fmi.fmu import Fmu
from harness._plan.plants import fmu_for
from harness._read.scenario.reading import Given, load_scenario

DEFAULT_ERROR = 0.001  # of the reduced model, over the largest Hankel singular value


@dataclass(frozen=True)
class LinearModel:
    """dx/dt = A x + B u and y = C x + D u, in SI deviations from `point`.

    Hankel singular values and the reduction weigh each output by its sensor's noise.
    """

    full: Matrices
    reduced: Matrices
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    point: dict[str, float]  # of the states, inputs and outputs
    hankel_singular_values: np.ndarray
    controllable_states: int
    observable_states: int
    drift: float  # the largest relative rate of change of a state at the point, in 1/s

    @property
    def eigenvalues(self) -> np.ndarray:
        return np.array(sorted(np.linalg.eigvals(self.full.A), key=lambda value: -value.real))

    def system(self, *, reduced: bool = False) -> Any:
        """As a python-control `StateSpace`."""
        try:
            import control
        except ImportError:
            raise InputError(
                "this needs python-control: install coldloop with its extra `design`"
            ) from None
        names = {} if reduced else {"states": [name.replace(".", "_") for name in self.states]}
        matrices = self.reduced if reduced else self.full
        return control.ss(*matrices, inputs=self.inputs, outputs=self.outputs, **names)

    def save(self, file: str | Path, *, force: bool = False) -> Path:
        """Write the matrices and names as `.npz` for NumPy, or `.mat` for MATLAB."""
        from scipy.io import savemat

        arrays: dict[str, Any] = self.full._asdict() | {
            f"{k}_reduced": v for k, v in self.reduced._asdict().items()
        }
        for group, symbol in (("states", "x0"), ("inputs", "u0"), ("outputs", "y0")):
            names = getattr(self, group)
            arrays[group] = np.array(names)
            arrays[symbol] = np.array([self.point[name] for name in names])
        arrays["eigenvalues"] = self.eigenvalues
        arrays["hankel_singular_values"] = self.hankel_singular_values
        if Path(file).suffix not in (".npz", ".mat"):
            raise InputError(f"{file}: name a .npz or a .mat file")
        path = choose(file, Path(file), force)
        with staging(path) as staged, staged.open("wb") as stream:
            savemat(stream, arrays) if path.suffix == ".mat" else np.savez(stream, **arrays)
        return path


def linearize(
    scenario: Given = "steady",
    *,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    hold: Sequence[str] = (),
    order: int | None = None,
    set: Mapping[str, Any] | None = None,  # noqa: A002 (named like the option)
    fmu: str | Path | None = None,
) -> LinearModel:
    """The plant's open-loop model where the scenario's first controller has brought it by the end.

    The run has no faults and no sensor noise. `inputs` are actuators, loads or the ambient, and
    `outputs` are sensors; by default, every actuator and every sensor. States whose names begin
    with one of `hold` are taken as constant, as if other loops held them.
    """
    loaded = load_scenario(scenario, set, fmu=fmu, with_faults=False)
    described = loaded.plant_model.description
    drivable = {
        name: (e.variable, e.limits) for name, e in (described.loads | described.actuators).items()
    }
    if described.ambient:
        drivable[described.ambient] = described.ambient, (-np.inf, np.inf)

    def is_continuous(variable: str) -> bool:
        declared = loaded.plant_model.variable(variable)
        return declared.type == "Real" and declared.is_in_fmu

    inputs = inputs or [n for n, e in described.actuators.items() if is_continuous(e.variable)]
    inputs = _chosen("input", inputs, drivable)
    for name in inputs:
        if not is_continuous(drivable[name][0]):
            raise InputError(f"the input {name!r} acts in steps, so it has no linear model")
    outputs = outputs or [
        n for n, e in described.sensors.items() if is_continuous(e.variable) and n not in drivable
    ]
    outputs = _chosen("sensor", outputs, described.sensors)
    if order is not None and order < 1:
        raise InputError("the order must be at least 1")

    file = fmu_for(loaded)
    scales = loaded.plant_model.scales
    with Fmu(file, scales=scales) as running:
        point = settle(loaded, running)
    for prefix in hold:
        if not any(name.startswith(prefix) for name in point[0]):
            raise InputError(not_among("state that begins with", prefix, point[0]))
    states = [name for name in point[0] if not name.startswith(tuple(hold))]
    if not states or not inputs or not outputs:
        raise InputError("a linear model needs at least one state, one input and one output")
    with Fmu(file, model_exchange=True, scales=scales) as continuous:
        sensed = [described.sensors[name].variable for name in outputs]
        driven = [drivable[name][0] for name in inputs]
        equations = Equations(continuous, loaded, point, states, driven, sensed)
        jacobian = equations.jacobian([drivable[name][1] for name in inputs])
        derivatives, values = np.split(equations(equations.point), [len(states)])

    n = len(states)
    A, B, C, D = full = Matrices(
        jacobian[:n, :n], jacobian[:n, n:], jacobian[n:, :n], jacobian[n:, n:]
    )
    size = equations.scales[:n]
    noise = np.array([described.sensors[name].noise or 1.0 for name in outputs])[:, None]
    scaled = Matrices(A * size / size[:, None], B / size[:, None], C * size / noise, D / noise)
    balanced = Balanced(scaled)
    reduced = balanced.reduced(order or balanced.order_for(DEFAULT_ERROR))
    at_point = [*equations.point.tolist(), *values.tolist()]
    return LinearModel(
        full,
        reduced._replace(C=reduced.C * noise, D=reduced.D * noise),
        states,
        inputs,
        outputs,
        dict(zip([*states, *inputs, *outputs], at_point, strict=True)),
        balanced.singular_values,
        reached_states(scaled.A, scaled.B),
        reached_states(scaled.A.T, scaled.C.T),
        float(np.abs(derivatives / size).max()),
    )


def _chosen(what: str, names: Sequence[str], known: Mapping[str, Any]) -> list[str]:
    for name in names:
        if name not in known:
            raise InputError(not_among(what, name, known))
    return list(dict.fromkeys(names))
