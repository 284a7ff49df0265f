"""What `replay`, `identify` and `calibrate` know of a booster's logs."""

from controllers import co2

SUSPECT = "T_gc_out"  # of a known fault that names no target
saturation_pressure = co2.saturation_pressure  # for pressures that are logged as temperatures
GAUGE = r"\bAK-PC"  # in a column's name, a controller whose "bar" is a gauge pressure
INITIAL = ("level_start",)  # every fit estimates it, since it sets the charge for the whole run
NOT_ESTIMATED = ("heat_recovery",)  # loads that a fit takes to be off, unless it is told of them

_T, _P = r"(?:t|temp\w*)", r"(?:p|pres\w*|druck)"
_GAS_COOLER, _RECEIVER = r"(?:gc|gas ?cooler|gask\w*)", r"(?:rec|receiver|flash ?tank)"
_MT, _LT = r"(?:mt|medium)", r"(?:lt|low)"
_COMPRESSOR, _VALVE = r"(?:comp\w*|capacity)", r"(?:valve|eev|od|opening)"
# Danfoss names a suction pressure Po, and its saturation temperature To.
_SUCTION, _CAPACITY = r"(?:suction (?:temp|pressure) )?[pt][o0]", r"running cap(?:acity)?"

# For each signal: the short names that pack controllers give it, and the words that describe it.
CLUES: dict[str, tuple[str, tuple[str, ...]]] = {
    "T_gc_out": ("sgc(?: ctrl)?|tgc|outlet", (_GAS_COOLER, r"out(?:let)?|exit")),
    "T_gc_in": ("sd|sd ?mt|sd discharge gas|discharge", (_GAS_COOLER, r"in(?:let)?")),
    "T_amb": ("sc3|tamb|oat|air", (r"amb(?:ient)?|outdoor|outside|aussen\w*",)),
    "p_gc": ("pgc|hp", (rf"{_GAS_COOLER}|high|hp", _P)),
    "p_rec": ("prec", (_RECEIVER, _P)),
    "level_rec": ("level", (_RECEIVER, "level")),
    "p_mt": (f"{_SUCTION} ?mt|pmt", (_MT, rf"{_P}|p[o0]")),
    "p_lt": (f"{_SUCTION} ?lt|plt", (_LT, rf"{_P}|p[o0]")),
    "T_mt_suction": ("ss ?mt", (_MT, "suc\\w*", _T)),
    "T_lt_suction": ("ss ?lt", (_LT, "suc\\w*", _T)),
    "fan": ("fans?|cond(?:enser)?(?: running)? cap(?:acity)?", ("fans?",)),
    "hp_valve": ("vhp(?: od)?|hpv", (r"vhp|hp|high", _VALVE)),
    "receiver_valve": ("vrec(?: od)?|fgv|gbv", (rf"vrec|{_RECEIVER}|flash", _VALVE)),
    "mt_compressor": (f"{_CAPACITY} mt", (_MT, _COMPRESSOR)),
    "lt_compressor": (f"{_CAPACITY} lt", (_LT, _COMPRESSOR)),
    "it_compressor": (f"{_CAPACITY} it", (r"it|parallel", _COMPRESSOR)),
}

# Outputs and inputs. The paper's suction models read the evaporators' own pressures, which are not
# measured here; they get the flows into and out of each suction line instead.
SUB_MODELS = {
    "gas cooler": (
        ("p_gc", "T_gc_out"),
        ("hp_valve", "fan", "mt_compressor", "it_compressor", "T_gc_in", "T_amb", "p_rec"),
    ),
    "receiver": (("p_rec",), ("hp_valve", "receiver_valve", "it_compressor", "p_gc", "p_mt")),
    "MT suction": (
        ("p_mt",),
        ("mt_compressor", "lt_compressor", "receiver_valve", "cooler_valve", "p_rec"),
    ),
    "LT suction": (("p_lt",), ("lt_compressor", "freezer_valve", "p_mt", "p_rec")),
}
