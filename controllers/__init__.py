"""The code that would run on the rack's controller. It sees only measurements and its own commands."""

from controllers._booster import Handling, Ignorant, Industrial, PiObserver, RlsEm
from controllers._evaporator.fixed_pi import FixedPi
from controllers._evaporator.plug_and_play import PlugAndPlay
from controllers._loops.generic import PiLoops
from controllers._loops.pi import PI
from controllers._protocol import Check, Controller, Finding, Signal
from controllers._settings import Settings

SHIPPED: dict[str, type] = {
    "ignorant": Ignorant,
    "industrial": Industrial,
    "rls-em": RlsEm,
    "handling": Handling,
    "pi-observer": PiObserver,
    "fixed-pi": FixedPi,
    "plug-and-play": PlugAndPlay,
    "pi": PiLoops,
}

__all__ = ["PI", "Check", "Controller", "Finding", "Handling", "Ignorant", "Settings", "Signal"]
