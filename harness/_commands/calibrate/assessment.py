"""From a fit to estimates, errors and warnings."""

import math
from collections.abc import Iterator

import numpy as np

from harness._commands.calibrate.fit import Fit
from harness._commands.calibrate.intervals import UNDETERMINED
from harness._commands.calibrate.record import Record
from harness._commands.calibrate.result import Agreement, Estimate
from harness._commands.calibrate.unknowns import PRIOR_STD, Unknown
from harness._common.units import shown
from harness._read.plant.description import Plant
from harness._read.scenario.context import unit_of

MISFIT_RATIO = 3.0  # of the fitted error to the noise, above which the model is suspect
HELD_OUT_RATIO = 3.0  # of the held-out to the fitted error, above which the prediction is poor


def estimates(found: Fit, *kinds: str) -> dict[str, Estimate]:
    def estimate(unknown: Unknown, x: float, width: float) -> Estimate:
        low, high = x - width, x + width
        if width > UNDETERMINED:  # the linearization does not hold that far, so use the prior
            assumed = 2 * PRIOR_STD[unknown.kind]
            low, high = min(low, -assumed), max(high, assumed)
        value, low, high = map(unknown.value, (x, low, high))
        return Estimate(value, low, high, unknown.origin, unknown.unit)

    known = zip(
        found.unknowns, found.uncertainty.centres, found.uncertainty.half_widths, strict=True
    )
    return {u.name: estimate(u, x, width) for u, x, width in known if u.kind in kinds}


def undetermined(found: Fit) -> list[str]:
    """The parameters not known within a factor of 2, or no better than their limits say."""
    return [
        u.name
        for u, width in zip(found.unknowns, found.uncertainty.half_widths, strict=True)
        if u.kind == "parameter" and width > min(UNDETERMINED, (u.bounds[1] - u.bounds[0]) / 2)
    ]


def agreements(
    found: Fit, record: Record, matched: list[str], plant: Plant
) -> dict[str, Agreement]:
    def agreement(name: str) -> Agreement:
        fitted, held_out = (
            record.counted[name] & rows for rows in (record.is_fitted, ~record.is_fitted)
        )
        before, after = (
            o.readings[name] - record.readings[name] for o in (found.before, found.after)
        )
        noise = np.diff(after[fitted], 2) / np.sqrt(6)
        return Agreement(
            before=_rms(before[fitted]),
            fitted=_rms(after[fitted]),
            held_out=_rms(after[held_out]),
            noise=_rms(noise),
            unit=unit_of(plant, name) or "1",
            matched=name in matched,
        )

    return {name: agreement(name) for name in record.readings}


def _rms(errors: np.ndarray) -> float | None:
    """None if there are no rows, or if the run failed early, which would understate the error."""
    is_known = len(errors) and np.isfinite(errors).all()
    return float(np.sqrt(np.mean(errors**2))) if is_known else None


def warnings_of(
    found: Fit, record: Record, groups: list[list[str]], signals: dict[str, Agreement]
) -> Iterator[str]:
    if not found.converged:
        yield "The search did not converge. Start it again from these estimates, with --set."
    for group in groups:
        yield f"The log cannot tell apart {_listed(group)}: a change in one can be made up for."
    grouped = {name for group in groups for name in group}
    if alone := [name for name in undetermined(found) if name not in grouped]:
        yield f"The log says next to nothing of {_listed(alone)}."
    for unknown, x in zip(found.unknowns, found.x, strict=True):
        is_at_limit = min(abs(x - bound) for bound in unknown.bounds) < 2e-3
        if unknown.kind == "parameter" and is_at_limit and abs(x) > 2e-3:
            yield f"{unknown.name} has run into its limit, {shown(unknown.value(x), unknown.unit)}."
    misfitted, mispredicted = [], []
    for name, errors in signals.items():
        # In a log without noise, errors under 1 % of a signal's variation come from the solver.
        floor = 0.01 * float(np.nanstd(record.readings[name])) if errors.matched else math.inf
        if (errors.fitted or 0) > max(MISFIT_RATIO * (errors.noise or 0), floor):
            misfitted.append(name)
        if (errors.held_out or 0) > max(HELD_OUT_RATIO * (errors.fitted or 0), floor):
            mispredicted.append(name)
    if misfitted:
        yield (
            f"The fit leaves far more than noise in {_listed(misfitted)}. The intervals allow for "
            "random errors, but not for a wrong model or a wrong value that was not fitted."
        )
    if found.after.failure:
        yield f"The prediction failed: {found.after.failure}"
    if mispredicted:
        yield f"The held-out error is over {HELD_OUT_RATIO:g} times the fitted one in {_listed(mispredicted)}."


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
