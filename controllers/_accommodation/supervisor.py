"""The supervisor, which withdraws an action under which the rack gets worse."""

import math
from collections.abc import Mapping

from controllers._loops.pi import smoothing

SMOOTHING = 180.0  # s
WORSE = 0.7  # by which a symptom has to grow; 1 is a plain case of it
BAN = 1800.0  # s before an action that has been withdrawn may be tried again


class Supervisor:
    """Each action is judged by the one symptom that it could cause, if it were wrong."""

    def __init__(self, interval: float) -> None:
        self._pace = smoothing(interval, SMOOTHING)
        self._symptoms: dict[str, float] = {}
        self._before: dict[str, float] = {}  # each running action's symptom, at its lowest
        self._banned_until: dict[str, float] = {}

    def permitted(
        self, time: float, symptoms: Mapping[str, float], wanted: Mapping[str, str]
    ) -> set[str]:
        """`wanted` has each action that is called for, with the name of its symptom."""
        for name, now in symptoms.items():
            mean = self._symptoms.get(name, 0.0)
            self._symptoms[name] = mean if math.isnan(now) else mean + self._pace * (now - mean)
        running = {}
        for action, symptom in wanted.items():
            now = self._symptoms.get(symptom, 0.0)
            before = self._before.get(action, max(now, symptoms.get(symptom, 0.0), 0.0))
            if now > before + WORSE:
                self._banned_until[action] = time + BAN
            elif time >= self._banned_until.get(action, -math.inf):
                running[action] = before
        self._before = running
        return set(running)
