"""Starting a rack that has stood still, as after a power cut."""

from controllers._loops.pi import PI

RAMP = 900.0  # s from no capacity to all of it


class SoftStart:
    """Raises the loops' upper limits slowly.

    At standstill pressures a compressor moves several times its usual mass. At full capacity, the
    high pressure would reach the cut-out before the fans and the valve have answered.
    """

    def __init__(self, loops: list[PI], sample_time: float) -> None:
        self._limits = [(loop, loop.maximum) for loop in loops]
        self._rate, self._share = sample_time / RAMP, 0.0

    def step(self) -> bool:
        """Whether it is still going on."""
        self._share = min(self._share + self._rate, 1.0)
        for loop, limit in self._limits:
            loop.maximum = self._share * limit
        return self._share < 1
