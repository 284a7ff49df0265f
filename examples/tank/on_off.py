"""The smallest controller: a class with a method `step`."""

from collections.abc import Mapping


class OnOff:
    def step(self, time: float, measured: Mapping[str, float]) -> dict[str, float]:
        return {"pump": 1.0 if measured["level"] < 1.2 else 0.0}
