"""How moments and durations are written. `templates/base.js` writes a moment in the same way."""

import math
from datetime import UTC, datetime

DAY = 86400
_UNIX_TIMES = (1e9, 1e11)  # s; no run lasts 30 years, so a log with such times counts from 1970


def moment(seconds: float | None) -> str:
    """A time in a run or a log, to the millisecond: `1:24:55`, `0:00:08.5` or `2 d 3:00:00`."""
    if seconds is None or not math.isfinite(seconds):
        return "–"
    whole, milliseconds = divmod(round(abs(seconds) * 1000), 1000)
    fraction = f".{milliseconds:03}".rstrip("0.")
    if _UNIX_TIMES[0] <= seconds < _UNIX_TIMES[1]:
        return f"{datetime.fromtimestamp(whole, UTC):%Y-%m-%d %H:%M:%S}{fraction} UTC"
    sign = "−" if seconds < 0 and (whole or milliseconds) else ""
    days = f"{whole // DAY} d " if whole >= DAY else ""
    return f"{sign}{days}{whole % DAY // 3600}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"


def duration(seconds: float) -> str:
    """A length of time, in its two largest units: `95 s` or `2 h 6 min`."""
    if abs(seconds) < 120:
        return f"{seconds:.3g} s".replace("-", "−", seconds < 0)
    sign, left = "−" * (seconds < 0), round(abs(seconds))
    words: list[str] = []
    for unit, size in (("d", DAY), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or words:
            words.append(f"{count} {unit}" if count else "")
    return sign + " ".join(filter(None, words[:2]))
