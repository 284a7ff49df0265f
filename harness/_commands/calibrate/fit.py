"""The stages of a fit."""

from dataclasses import dataclass, replace

import numpy as np

from harness._commands.calibrate import unknowns as kinds
from harness._commands.calibrate.following import Outcome
from harness._commands.calibrate.intervals import Uncertainty, uncertainty
from harness._commands.calibrate.misfit import Misfit
from harness._commands.calibrate.record import FEWEST_ROWS, Record
from harness._commands.calibrate.search import search
from harness._commands.calibrate.sensitivity import Response
from harness._commands.calibrate.trials import Trial, TrialRunner
from harness._commands.calibrate.unknowns import Unknown, trial_of
from harness._common.errors import SimulationError
from harness._read.scenario.model import Scenario

MAX_RESTARTS = 4
LARGE_OFFSET = 0.15  # an initial offset this large may have saturated its command
LEAD_IN = 3.0  # settling times before the log, if the offsets need longer to act


@dataclass(frozen=True)
class Fit:
    unknowns: list[Unknown]
    x: np.ndarray
    uncertainty: Uncertainty
    converged: bool
    trial: Trial  # of the estimates, over the whole log
    before: Outcome
    after: Outcome


def fit(
    parameters: list[Unknown],
    base: Scenario,
    record: Record,
    matched: list[str],
    runner: TrialRunner,
) -> Fit:
    """Fits with constant loads and the model's own initial state first.

    If that leaves more than noise, it adds time-varying loads and initial offsets, and fits again.
    """
    misfit = Misfit(record, matched, base)
    response = Response([*parameters, *kinds.levels(base, record)], runner, record, misfit)
    response.find_scales()

    def whole_run(x: np.ndarray) -> tuple[Trial, Outcome]:
        trial = trial_of(response.unknowns, x, record, record.time[-1])
        return trial, runner.run([trial], lambda outcome: outcome)[0]

    x = np.array([unknown.start for unknown in response.unknowns])
    before = outcome = whole_run(x)[1]
    for _ in range(MAX_RESTARTS):
        if not (early := _before_failure(outcome, record, matched)):
            break
        x, _ = search(Response(response.unknowns, runner, early, Misfit(early, matched, base)), x)
        outcome = whole_run(x)[1]
    if before.failure and np.isnan(misfit.simulated(outcome)).all():
        raise _failed("the starting values", before.failure, record)

    x, converged = search(response, x)
    if not misfit.is_white:
        offsets = response.lasting_offsets(list(kinds.offsets(base, record, response.unknowns)), x)
        if more := [*kinds.knots(response.unknowns, record), *offsets]:
            x, converged = search(response, response.add(more, x))
        is_offset = np.array([unknown.kind == "offset" for unknown in response.unknowns])
        if response.has_slow_modes and (np.abs(x[is_offset]) > LARGE_OFFSET).any():
            longer = response.with_lead_in(float(LEAD_IN * record.settled))
            found, longer_converged = search(longer, x * ~is_offset)
            if misfit.fits_better(longer.at(found), response.at(x)):
                response, x, converged = longer, found, longer_converged

    trial, after = whole_run(x)
    if after.failure and np.isnan(misfit.simulated(after)).any():
        raise _failed("the best values found", after.failure, record)
    return Fit(response.unknowns, x, uncertainty(response, x), converged, trial, before, after)


def _before_failure(outcome: Outcome, record: Record, matched: list[str]) -> Record | None:
    """The rows before a failure in the fitted stretch. Fitting those may avoid the failure."""
    if not outcome.failure or (time := outcome.failure.time or 0.0) > record.split:
        return None
    early = replace(record, settled=0.0, split=0.9 * time)
    rows = min((early.counted[name] & early.is_fitted).sum() for name in matched)
    return early if rows >= FEWEST_ROWS / 4 else None


def _failed(values: str, failure: SimulationError, record: Record) -> SimulationError:
    return SimulationError(
        f"with {values}, the plant does not get through the log: {failure}\n"
        "Give closer starting values with --set parameters.NAME=VALUE, fit other parameters, or "
        "choose another stretch with --since and --until.",
        float(record.on_the_logs_clock(failure.time or 0.0)),
    )
