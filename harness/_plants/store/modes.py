"""The kinds of fault that an FMEA does not try on some of the store's parts, and those parts."""

_SWITCHED = ("?t_compressor_[2-9]", "*_defrost", "night_cover")  # which are only on or off
_IN_CABINETS = ("*_cooler_*", "*_freezer_*")

UNSUITED = {
    "offset": _SWITCHED,
    "lost-gain": _SWITCHED,
    "stiction": (*_SWITCHED, "cooler_*_valve", "freezer_*_valve"),  # those valves pulse
    "insulation": ("T_amb", "T_cooler_*", "T_freezer_*"),  # the outdoor air cannot mislead these
    # A cabinet is held at one temperature and superheat, where a wrong gain is just an offset.
    "gain": _IN_CABINETS,
}
