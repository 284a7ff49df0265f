"""When the power is off, when the controller starts afresh, and what its set-points are."""

from collections.abc import MutableMapping, Sequence

from harness._read.scenario.control_faults import PowerCut, Restart, SetPoint
from harness._read.scenario.faults import Fault

Setpoints = MutableMapping[str, float]  # of a controller or a device, by name


class ControlFaults:
    """Follows their strengths from one sample to the next."""

    def __init__(self, faults: list[Fault]) -> None:
        numbered = list(enumerate(faults))
        self._cuts = [(n, fault) for n, fault in numbered if isinstance(fault, PowerCut)]
        self._restarts = [n for n, fault in numbered if isinstance(fault, Restart)]
        self._changes = [(n, fault) for n, fault in numbered if isinstance(fault, SetPoint)]
        self.exist = bool(self._cuts or self._restarts or self._changes)
        self.setpoint_names = list(dict.fromkeys(fault.target for _, fault in self._changes))
        self._strengths: Sequence[float] = [0.0] * len(faults)
        self._healthy: dict[tuple[int, str], float] = {}  # by the holder's place and the name
        self.cut: PowerCut | None = None  # the one that is acting
        self.power_returns = self.restarts = False  # in this sample
        self.changed: list[str] = []  # the set-points that are changed, or have just been put back

    def follow(self, strengths: Sequence[float]) -> None:
        before, self._strengths = self._strengths, strengths
        was_cut, self.cut = self.cut, next((cut for n, cut in self._cuts if strengths[n]), None)
        self.power_returns = bool(was_cut and not self.cut)
        reboots = any(strengths[n] and not before[n] for n in self._restarts)
        self.restarts = self.power_returns or (reboots and not self.cut)
        self.changed = [fault.target for n, fault in self._changes if strengths[n] or before[n]]

    def write_setpoints(self, holders: list[Setpoints]) -> None:
        """Written at every sample, so that a change outlasts a restart as a stored setting does."""
        for place, holder in enumerate(holders):
            for name in holder.keys() & self.changed:
                value = self._healthy.setdefault((place, name), holder[name])
                for number, fault in self._changes:
                    if fault.target == name:
                        value += self._strengths[number] * (fault.value - value)
                holder[name] = value
