"""Energy and COP of runs that last days or more."""

import math
from typing import Any

import numpy as np

from harness._common.moments import DAY
from harness._common.units import ZERO_CELSIUS
from harness._judge.kpis.reducers import Samples
from harness._judge.run import Run, log_of
from harness._plants.booster.kpis import power
from harness._present.episodes import facts
from harness._present.panels import colours
from harness._present.rendering import Figure, chart, line, plain

KWH = 3.6e6
_AMBIENTS = np.arange(-50, 62, 2)  # edges of the bins, °C


def energy_figures(results: list[Run]) -> dict[str, Figure]:
    by_ambient, by_period = [], []
    colour, period_name = colours(results), "Day"
    for run in results:
        duration = log_of(run).scenario.get("duration", 0)
        if duration < DAY or "true/W_fan" not in run.signals:
            continue
        period_name, period = ("Day", DAY) if duration <= 62 * DAY else ("Week", 7 * DAY)
        cooling, used, per_period = _sums(run, period, math.ceil(duration / period))
        met = used > 0
        centres = (_AMBIENTS[:-1] + 1)[met]
        by_ambient.append(
            line(centres, cooling[met] / used[met], run.name, colour[run], mode="lines+markers")
        )
        bars: dict[str, Any] = {
            "type": "bar",
            "name": plain(run.name),
            "marker": {"color": colour[run]},
        }
        by_period.append(bars | {"x": np.arange(len(per_period)) + 1, "y": per_period / KWH})
    if not by_ambient:
        return {}
    return {
        "COP by ambient temperature": chart(by_ambient, "Ambient, °C", "COP"),
        f"Energy by {period_name.lower()}": chart(by_period, period_name, "kWh"),
    }


def _sums(run: Run, period: float, periods: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cooling and energy in each bin of ambient, and energy in each period."""
    cooling, used = np.zeros((2, len(_AMBIENTS) - 1))
    per_period, previous, known = np.zeros(periods), None, facts(run)
    for block in log_of(run).blocks():
        samples = Samples(block, previous, known)
        previous = samples.time[-1]
        energy, celsius = power(samples) * samples.dt, samples["true/T_amb"] - ZERO_CELSIUS
        cooling += np.histogram(celsius, _AMBIENTS, weights=samples["true/Q_evap"] * samples.dt)[0]
        used += np.histogram(celsius, _AMBIENTS, weights=energy)[0]
        per_period += np.histogram(samples.time, period * np.arange(periods + 1), weights=energy)[0]
    return cooling, used, per_period
