"""What an FMU's description says about how it has to be stepped."""

import math
import re
import zipfile
from pathlib import Path
from typing import Any

from harness._common.errors import InputError

_OPENMODELICA_HANGS_AFTER = 380_000  # calls of DoStep in one process, before version 1.27


def is_openmodelica(description: Any) -> bool:
    return "OpenModelica" in (description.generationTool or "")


def is_old_openmodelica(description: Any) -> bool:
    """Whether it comes from a version before 1.27, or from one that it does not state."""
    version = re.search(r"(\d+)\.(\d+)", description.generationTool or "")
    return is_openmodelica(description) and not (
        version and (int(version[1]), int(version[2])) >= (1, 27)
    )


def uses_model_exchange(description: Any) -> bool:
    """OpenModelica's Co-Simulation is avoided: it loses events, and ignores the tolerance."""
    return bool(description.modelExchange) and (
        not description.coSimulation or is_openmodelica(description)
    )


def fixed_step(description: Any) -> float | None:
    """The one size of step that the FMU takes, if it accepts no other and states which."""
    interface = description.coSimulation
    if uses_model_exchange(description) or interface.canHandleVariableCommunicationStepSize:
        return None
    default = getattr(description.defaultExperiment, "stepSize", None)
    size = float(interface.fixedInternalStepSize or default or 0)
    return size if 0 < size < math.inf else None


def check_step(fmu: Path, description: Any, size: float, key: str) -> None:
    """Refuse a step that the FMU's fixed one does not divide. `key` is the setting for it."""
    if (fixed := fixed_step(description)) and not is_multiple(size, fixed):
        raise InputError(
            f"{fmu}: can only take steps of {fixed:g} s. Set {key}, which is {size:g} s, "
            "to a whole multiple of that."
        )


def cautions(fmu: Path, description: Any, size: float, steps: int = 0) -> list[str]:
    """What to warn of before the FMU takes so many steps of this size."""
    if uses_model_exchange(description):
        return []
    found = []
    internal = float(description.coSimulation.fixedInternalStepSize or 0)
    if 0 < internal < math.inf and not is_multiple(size, internal):
        found.append(
            f"{fmu.name} works in steps of {internal:g} s, so at steps of {size:g} s its outputs lag"
        )
    if is_openmodelica(description):
        problems = {
            "takes one Euler step for each sample, and may be far off": (
                description.derivatives and not _has_cvode(fmu)
            ),
            "has events, which OpenModelica's Co-Simulation handles late or not at all": (
                description.numberOfEventIndicators
                or any(v.variability == "discrete" for v in description.modelVariables)
            ),
            "comes from OpenModelica before 1.27, and hangs after about 400,000 steps": (
                steps > _OPENMODELICA_HANGS_AFTER and is_old_openmodelica(description)
            ),
        }
        advice = 'export it for Model Exchange too, with fmuType="me_cs"'
        found += [f"{fmu.name} {text}; {advice}" for text, applies in problems.items() if applies]
    return found


def is_multiple(size: float, unit: float) -> bool:
    return math.isclose(size, round(size / unit) * unit, rel_tol=1e-6)


def _has_cvode(fmu: Path) -> bool:
    with zipfile.ZipFile(fmu) as archive:
        flags = [name for name in archive.namelist() if name.endswith("flags.json")]
        return any(b"cvode" in archive.read(name) for name in flags)
