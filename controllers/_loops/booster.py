"""The booster's PI loops."""

from controllers._loops.cut_out import CutOut
from controllers._loops.flash_gas import FlashGas
from controllers._loops.pi import PI
from controllers._loops.references import ZERO_CELSIUS
from controllers._loops.soft_start import SoftStart
from controllers._protocol import Values
from controllers._settings import Settings, Tuning

COLDEST_OUTLET = ZERO_CELSIUS + 5.5  # a colder outlet gives too little flash gas for the receiver

_STOPPED_BY_CUT_OUT = (
    "mt_compressor",
    "lt_compressor",
    "it_compressor",
    "cooler_valve",
    "freezer_valve",
)
_STARTED_SOFTLY = ("mt_compressor", "lt_compressor", "it_compressor", "receiver_valve")
LOOPS = (*_STOPPED_BY_CUT_OUT, "hp_valve", "fan", "bypass_valve", "receiver_valve")


class BoosterLoops:
    def __init__(self, sample_time: float, settings: Settings) -> None:
        def loop(t: Tuning) -> PI:
            return PI(
                t.gain, t.integral_time, sample_time, filter_time=t.filter_time, maximum=t.maximum
            )

        self.by_name = loops = {name: loop(getattr(settings, name)) for name in LOOPS}
        self._sample_time = sample_time
        self.soft_start: SoftStart | None = None
        self.cut_out = CutOut(settings.p_cut_out)
        mode = settings.flash_gas
        if mode == "auto":
            mode = "compressor" if settings.references == "thesis" else "shared"
        self._flash_gas = FlashGas(
            mode, loops["it_compressor"], loops["receiver_valve"], sample_time
        )

    def start(self, time: float, measured: Values) -> None:
        """Goes on from the last commands. After a power cut those are 0, and it starts softly."""
        for name, loop in self.by_name.items():
            loop.restart(measured[name])
        if time > 0 and measured["mt_compressor"] == measured["hp_valve"] == 0:
            loops = [self.by_name[name] for name in _STARTED_SOFTLY]
            self.soft_start = SoftStart(loops, self._sample_time)

    def step(
        self,
        measured: Values,
        settings: Settings,
        T_out: float,
        T_reference: float,
        p_reference: float,
    ) -> dict[str, float]:
        loops, stopped = self.by_name, self.cut_out.tripped
        if self.soft_start and not self.soft_start.step():
            self.soft_start = None
        it_compressor, receiver_valve = self._flash_gas.step(measured["p_rec"] - settings.p_rec)
        fan = loops["fan"].step(T_out - T_reference)
        overcooling = COLDEST_OUTLET - T_out if fan < 0.02 and not stopped else -10.0
        commands = {
            "fan": fan,
            "bypass_valve": loops["bypass_valve"].step(overcooling),
            "hp_valve": loops["hp_valve"].step(measured["p_gc"] - p_reference),
            "it_compressor": it_compressor,
            "receiver_valve": receiver_valve,
            "mt_compressor": loops["mt_compressor"].step(measured["p_mt"] - settings.p_mt),
            "lt_compressor": loops["lt_compressor"].step(measured["p_lt"] - settings.p_lt),
            "cooler_valve": loops["cooler_valve"].step(measured["sh_cooler"] - settings.superheat),
            "freezer_valve": loops["freezer_valve"].step(
                measured["sh_freezer"] - settings.superheat
            ),
        }
        if stopped:
            for name in _STOPPED_BY_CUT_OUT:
                commands[name] = 0.0
                loops[name].restart(0.0)
        return commands
