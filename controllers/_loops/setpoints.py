"""The set-points of a shipped controller, which can be changed while it runs."""

from collections import UserDict
from typing import Any

NAMES = ("p_rec", "p_mt", "p_lt", "superheat")  # of the settings that are set-points


class Setpoints(UserDict[str, float]):
    """Writes through to the controller's `settings`, an object that all its parts share."""

    def __init__(self, controller: Any, *names: str) -> None:
        self._controller = controller
        self.data = {name: getattr(controller.settings, name) for name in names}

    def __setitem__(self, name: str, value: float) -> None:
        # The settings are frozen against any other change.
        self.data[name] = vars(self._controller.settings)[name] = value
