"""Monitors of the booster, which any controller can use."""

from collections.abc import Callable
from typing import Any

from controllers._protocol import Monitor
from controllers._settings import Settings
from controllers.monitors._charge import ChargeSensor
from controllers.monitors._estimator import StateEstimator
from controllers.monitors._rack import RackMonitor
from controllers.monitors._rls_em import RlsEmMonitor
from controllers.monitors._saturation import SaturationMonitor

# The monitors that a scenario's `[control]` switches on, for any controller built on the shipped loops.
SWITCHED: dict[Any, Callable[[Settings], object]] = {
    ChargeSensor: lambda settings: settings.charge.initial_level,
    StateEstimator: lambda settings: settings.estimator.enabled,
}

__all__ = [
    "ChargeSensor",
    "Monitor",
    "RackMonitor",
    "RlsEmMonitor",
    "SaturationMonitor",
    "StateEstimator",
]
