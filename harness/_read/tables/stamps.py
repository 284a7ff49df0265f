"""One cell's date, time of day and zone."""

import contextlib
import datetime
import functools
import re
import unicodedata
from typing import NamedTuple

DAY = 86400.0
NO_YEAR = 4  # stands in where a date has none; a leap year
_1970 = datetime.date(1970, 1, 1).toordinal()

_AFTER_CLOCK = (
    r" ?(?:(?P<half>(?i:[ap]))\.? ?(?i:m)\b\.?|Uhr|h\b)?"
    r" ?(?P<zone>(?i:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?"
    r"|[\[(]?(?:[A-Z][a-z]+(?:/[\w+-]+)+|[A-Z]{2,5}\b|(?i:z|utc|gmt)\b)[\])]?)?"
    r"(?: ?\[[^\]]*\]| \([^)]*\)| [A-Z]{3,5}$)?"
)
_IN_FIGURES = re.compile(
    r"(?P<date>\d{1,4}[-./]\d\d?[-./]\d{1,4}|\d{8}(?=\D))[ Tt_,:-]+(?P<h>\d\d?)"
    r"(?:(?P<mark>[:.h-]?)(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d)(?:[.,:](?P<part>\d+))?)?)?"
    + _AFTER_CLOCK
)
_CLOCK = re.compile(
    r"(?<![\d:])(?P<h>\d{1,5}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,:](?P<part>\d+))?)?(?![\d:])"
    + _AFTER_CLOCK
)
_DAYS_ELAPSED = re.compile(r"(\d+) ?d(?:ays?)?")
_FIGURES = re.compile(r"(\d{1,4})([-./ ]) ?(\d\d?)(?:\2 ?(\d{1,4}))?\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun|(?:mo|di|mi|do|fr|sa|so)\b)[a-z]*[., ]+")
# How the months begin in English, German, Dutch, French, Spanish, Italian and the Nordic languages.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai maj mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott",
    "nov",
    "dec dez des dic",
)


class Stamp(NamedTuple):
    date: str  # as written, since one cell cannot settle its order; "" if there is none
    seconds: float
    zone: str = ""


class Readings(NamedTuple):
    """A date in each order in which it may have been written; None where it is no date."""

    day_first: datetime.date | None
    month_first: datetime.date | None
    year_first: datetime.date | None


def day_number(date: datetime.date) -> int:
    return date.toordinal() - _1970


def read_stamp(cell: str) -> Stamp | None:
    text = " ".join(cell.split()).lstrip("'=").strip('"')
    if len(text) > 80:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[−–‑]", "-", text))
        text = re.sub(r" ?[年月년월] ?", "-", re.sub(" ?[日일] ?", " ", text)).strip()
    if found := _IN_FIGURES.fullmatch(text):
        date = found["date"]
    elif found := _CLOCK.search(text):
        before = re.sub(r"(?:[ ,_-]|(?<=\d)T|\bat\b)+$", "", text[: found.start()])
        date = f"{before} {text[found.end() :].strip(' ,')}".strip()
    else:
        is_date = not text.isdigit() and any(d and d.year != NO_YEAR for d in readings(text))
        return Stamp(text, 0.0) if is_date else None

    hour, minute, second = int(found["h"]), int(found["m"] or 0), int(found["s"] or 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "pP")
    if minute > 59 or second > 60:
        return None
    seconds = hour * 3600 + minute * 60 + second + float(f"0.{found['part'] or 0}")
    if date and not (hour <= 24 and any(readings(date))):
        elapsed = _DAYS_ELAPSED.fullmatch(date)
        return Stamp("", int(elapsed[1]) * DAY + seconds) if elapsed else None
    return Stamp(date, seconds, (found["zone"] or "").strip("[]() "))


def read_by_pattern(cell: str, pattern: str) -> Stamp | None:
    """As `strptime` does, and with 24:00 and the names of zones, which it lacks."""
    text, pattern, zone = " ".join(cell.split()), pattern.strip(), ""
    if pattern.endswith("%Z"):
        text, _, zone = text.rpartition(" ")
        pattern = pattern.removesuffix("%Z").strip()
    has_date = re.search("%[djxc]", pattern)
    if has_date and not re.search("%[YyGxc]", pattern):
        text, pattern = f"{NO_YEAR:04} {text}", f"%Y {pattern}"
    midnight = re.sub(r"(?<![\d:])24(?=:00)|24(?=(?:00){0,2}$)", "00", text, count=1)
    for written, later in ((text, 0.0), (midnight, DAY)):
        with contextlib.suppress(ValueError, re.error):
            at = datetime.datetime.strptime(written, pattern)
            seconds = at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6
            date = at.date().isoformat() if has_date or at.year != 1900 else ""
            return Stamp(date, seconds + later, zone or at.strftime("%z"))
    return None


@functools.lru_cache(maxsize=256)
def readings(date: str) -> Readings:
    if re.fullmatch(r"\d{8}", date):
        return _settled(date[:4], date[4:6], date[6:])
    if not (found := _FIGURES.fullmatch(date)):
        return _with_named_month(date)
    first, mark, second, third = found.groups()
    if len(first) == 4:
        return _settled(first, second, third) if third else Readings(None, None, None)
    year = third or f"{NO_YEAR:04}"
    day_first, month_first = _date(year, second, first), _date(year, first, second)
    year_first = _date(first, second, third) if third and len(third) == 2 else None
    # Those who write points put the day first.
    return Readings(day_first, day_first if mark == "." else month_first, year_first)


def _with_named_month(date: str) -> Readings:
    plain = unicodedata.normalize("NFKD", date.lower()).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b", "", _WEEKDAY.sub("", plain))
    words, numbers = re.findall("[a-z]+", plain), re.findall(r"\d+", plain)
    if len(words) == 1 and len(numbers) in (1, 2) and re.fullmatch(r"[\w ,./-]+", plain):
        day, year = [*numbers, f"{NO_YEAR:04}"][:2]
        for month, beginnings in enumerate(_MONTHS, 1):
            if words[0].startswith(tuple(beginnings.split())):
                return _settled(*((day, month, year) if len(day) == 4 else (year, month, day)))
    return Readings(None, None, None)


def _settled(year: str, month: str | int, day: str) -> Readings:
    return Readings(*[_date(year, month, day)] * 3)


def _date(year: str, month: str | int, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
