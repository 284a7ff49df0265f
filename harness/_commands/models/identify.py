"""`identify`: a plant's sub-models, after Andreasen et al. (2019), from a run or a measured log."""

import math
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from controllers import identification
from controllers.identification import StateSpace
from harness._common.errors import InputError
from harness._common.registry import contributions
from harness._common.text import not_among, read_head
from harness._log.reader import Log
from harness._read.tables.sources import files_named

SUB_MODELS = {k: v for own in contributions("logs", "SUB_MODELS") for k, v in own.items()}
HORIZON = 10
HIGHEST_ORDER = 6
SAMPLE_TIME = 5.0  # s, the paper's
SAMPLES_PER_HORIZON_STEP = 40  # with fewer samples, the horizon is shortened
FEWEST_SAMPLES, MOST_SAMPLES = 120, 200_000


@dataclass(frozen=True)
class SubModel:
    """A discrete model in SI deviations from `means`, trained on the first half of the data.

    `fit` and `static_fit` (least squares with no dynamics) are 1 - |error| / |deviation| of each
    output, simulated over the second half.
    """

    inputs: list[str]
    outputs: list[str]
    sample_time: float
    model: StateSpace
    means: dict[str, float]
    fit: dict[str, float]
    static_fit: dict[str, float]

    @property
    def poles(self) -> np.ndarray:
        return np.array(sorted(np.linalg.eigvals(self.model.A), key=abs, reverse=True))

    def as_dict(self) -> dict[str, Any]:
        matrices = {name: matrix.tolist() for name, matrix in self.model._asdict().items()}
        poles = [[float(pole.real), float(pole.imag)] for pole in self.poles]
        return {k: v for k, v in vars(self).items() if k != "model"} | {"poles": poles} | matrices


def identify(
    file: str | Path | Sequence[str | Path],
    map: str | Path | None = None,  # noqa: A002 (named like the option)
    *,
    method: str = "n4sid",
    order: int | None = None,
    sample_time: float | None = None,
    start: float = -math.inf,
    stop: float = math.inf,
) -> dict[str, SubModel]:
    """Fit each sub-model that the data allow to a run's measurements, or to a log with its map.

    Without `order`, each gets the one that does best on the last third of the training half.
    Without `sample_time`, it is 5 s, or the data's own if that is longer.
    """
    if method not in ("n4sid", "moesp"):
        raise InputError(not_among("method", method, ("n4sid", "moesp")))
    is_order_valid = order is None or 1 <= order < HORIZON
    if not (is_order_valid and (sample_time is None or sample_time > 0)):
        raise InputError(f"the sample time must be above 0, and the order from 1 to {HORIZON - 1}")
    files = files_named(file)
    if map is None:
        if files[1:] or (not h5py.is_hdf5(files[0]) and files[0].suffix not in (".h5", ".hdf5")):
            read_head(files[0], 0)
            raise InputError(
                f"{files[0]}: is not one run's HDF5 file. A measured log needs --map; `coldloop replay LOG` drafts one."
            )
        sample_time, signals = _resampled(Log(files[0]), files[0], sample_time, start, stop)
    else:
        from harness._commands.replay.command import replay

        with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:
            read = replay(files, map, "pi", out=Path(scratch) / "log.h5")
            sample_time, signals = _resampled(Log(read.file), files[0], sample_time, start, stop)

    def varying(names: tuple[str, ...]) -> list[str]:
        return [
            n for n in names if n in signals and np.ptp(signals[n][: len(signals[n]) // 2]) > 1e-9
        ]

    models = {
        name: _fitted(signals, varying(inputs), varying(outputs), sample_time, method, order)
        for name, (outputs, inputs) in SUB_MODELS.items()
        if varying(inputs) and varying(outputs)
    }
    if not models:
        raise InputError(f"{files[0]}: holds the signals of no sub-model, or they never move")
    return models


def _resampled(
    log: Log, name: Path, sample_time: float | None, start: float, stop: float
) -> tuple[float, dict[str, np.ndarray]]:
    """The sample time, and the means over each one, interpolated across gaps."""
    steps = np.diff(log.read("time", slice(2000)))
    own = float(f"{np.median(steps):.3g}") if len(steps) else SAMPLE_TIME
    sample_time = sample_time or max(SAMPLE_TIME, own)
    if own > 1.5 * sample_time:
        warnings.warn(
            f"{name}: has a row each {own:g} s, so at {sample_time:g} s most samples are interpolated, "
            "and the fits are overstated. Leave --sample-time out.",
            stacklevel=3,
        )
    times = [*log.read("time", slice(1)), *log.read("time", slice(-1, None))] or [0, 0]
    start, stop = max(start, times[0]), min(stop, times[-1])
    # Centre each row in its sample, so that jitter cannot move it into the next one.
    if own > SAMPLE_TIME and own == sample_time:
        start, stop = start - own / 2, stop + own / 2
    count = int((stop - start) / sample_time)
    if not min(count, log.rows) >= FEWEST_SAMPLES or count > MOST_SAMPLES:
        raise InputError(
            f"{name}: gives {max(min(count, log.rows), 0)} samples of {sample_time:g} s; identification takes from "
            f"{FEWEST_SAMPLES} to {MOST_SAMPLES:,}. Change --start, --stop or --sample-time."
        )
    paths = [path for path in log.columns if path.startswith(("measured/", "command/"))]
    sums, counts = np.zeros((2, len(paths), count))
    for block in log.blocks():
        bins = np.floor((block["time"] - start) / sample_time).astype(int)
        for i, path in enumerate(paths):
            kept = (bins >= 0) & (bins < count) & ~np.isnan(block[path])
            sums[i] += np.bincount(bins[kept], block[path][kept], count)
            counts[i] += np.bincount(bins[kept], minlength=count)
    return sample_time, {
        path.partition("/")[2]: np.interp(
            np.arange(count), np.flatnonzero(n), total[n > 0] / n[n > 0]
        )
        for path, total, n in zip(paths, sums, counts, strict=True)
        if n.any()
    }


def _fit(measured: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    spread = np.linalg.norm(measured - measured.mean(axis=0), axis=0)
    return 1 - np.linalg.norm(measured - modelled, axis=0) / np.maximum(spread, 1e-12)


def _fitted(
    signals: dict[str, np.ndarray],
    inputs: list[str],
    outputs: list[str],
    sample_time: float,
    method: Any,
    order: int | None,
) -> SubModel:
    data = np.column_stack([signals[name] for name in inputs + outputs])
    half, horizon = len(data) // 2, min(HORIZON, len(data) // SAMPLES_PER_HORIZON_STEP)
    if order and order >= horizon:
        raise InputError(
            f"an order of {order} takes {(order + 1) * SAMPLES_PER_HORIZON_STEP} samples, and there are {len(data)}"
        )
    means, scales = data[:half].mean(axis=0), data[:half].std(axis=0)
    u, y = np.split((data - means) / scales, [len(inputs)], axis=1)

    def score(order: int, trained: int, end: int) -> tuple[np.ndarray, StateSpace]:
        model, initial = identification.identify(
            u[:trained], y[:trained], order, horizon=horizon, method=method, stable=True
        )
        return _fit(y[trained:end], model.simulate(u[:end], initial)[trained:]), model

    # Each further state has to improve the fit by one percentage point.
    orders = range(1, min(HIGHEST_ORDER + 1, horizon))
    order = order or max(orders, key=lambda n: score(n, 2 * half // 3, half)[0].mean() - 0.01 * n)
    fit, (A, B, C, D) = score(order, half, len(data))
    static_fit = _fit(y[half:], u[half:] @ np.linalg.lstsq(u[:half], y[:half])[0])
    per_input, per_output = scales[: len(inputs)], scales[len(inputs) :, None]
    return SubModel(
        inputs,
        outputs,
        sample_time,
        StateSpace(A, B / per_input, per_output * C, per_output * D / per_input),
        dict(zip(inputs + outputs, means.tolist(), strict=True)),
        dict(zip(outputs, fit.tolist(), strict=True)),
        dict(zip(outputs, static_fit.tolist(), strict=True)),
    )
