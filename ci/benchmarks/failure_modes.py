"""The whole FMEA of the store."""

import time

import psutil

import coldloop
from ci.benchmarks.measuring import Figure, Figures, at_most

SCENARIO = {
    "extends": "store-day",
    "duration": "1 h",
    "expect": [
        {"signal": "true/p_gc", "max": "120 bar"},
        {"kpi": "goods_warmth", "max": "0.5 K.h"},
        {"kpi": "liquid_time", "max": "10 min"},
        {"kpi": "charge_lost", "max": "1 kg"},
    ],
}


def whole_store() -> Figures:
    coldloop.build("ColdLoop.Plants.Store")
    started, used = time.perf_counter(), _processor_time()
    result = coldloop.fmea(SCENARIO, "handling", jobs=2)
    seconds, count = time.perf_counter() - started, len(result.rows)
    yield at_most(f"FMEA of `store`: {count} modes of an hour, on two workers", seconds, 120, "s")
    used = _processor_time() - used
    yield Figure("Its processor time", f"{used:.0f} s, or {used / count:.2f} s a mode")


def _processor_time() -> float:
    """Of this process and all its workers, whether or not they have ended."""
    own = psutil.Process()
    return sum(sum(each.cpu_times()[:4]) for each in (own, *own.children(recursive=True)))
