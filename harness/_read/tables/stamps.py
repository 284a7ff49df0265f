"""One cell's date, time of day and zone."""

import contextlib
import datetime
import functools
import re
import unicodedata
from typing import NamedTuple

HOUR, DAY = 3600.0, 86400.0
NO_YEAR = 4  # the year of a date that has none; a leap year

_AFTER_CLOCK = (
    r" ?(?:(?P<half>(?i:[ap]))\.? ?(?i:m)\b\.?|Uhr|h\b)?"
    r" ?(?P<zone>(?i:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?"
    r"|[\[(]?(?:[A-Z][a-z]+(?:/[\w+-]+)+|[A-Z]{2,5}\b|(?i:z|utc|gmt)\b)[\])]?)?"
    r"(?: ?\[[^\]]*\]| \([^)]*\)| [A-Z]{3,5}$)?"
)
_NUMERIC_STAMP = re.compile(
    r"(?P<date>\d{1,4}[-./]\d\d?[-./]\d{1,4}|\d{8}(?=\D))[ Tt_,:-]+(?P<h>\d\d?)"
    r"(?:(?P<mark>[:.h-]?)(?P<m>\d\d)(?:(?P=mark)(?P<s>\d\d)(?:[.,:](?P<part>\d+))?)?)?"
    + _AFTER_CLOCK
)
_CLOCK = re.compile(
    r"(?<![\d:])(?P<h>\d{1,5}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,:](?P<part>\d+))?)?(?![\d:])"
    + _AFTER_CLOCK
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./ ]) ?(\d\d?)(?:\2 ?(\d{1,4}))?\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun|(?:mo|di|mi|do|fr|sa|so)\b)[a-z]*[., ]+")
# How the months begin in English, German, Dutch, French, Spanish, Italian and the Nordic languages.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "ma[yijg]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckt]t", "nov", "de[czs]|dic"),
)


class Stamp(NamedTuple):
    date: str  # as written, since one cell cannot settle the order of day and month; "" if none
    seconds: float
    zone: str = ""


class DateOrders(NamedTuple):
    """A date in each order in which it may have been written; None where it is no date."""

    day_first: datetime.date | None = None
    month_first: datetime.date | None = None
    year_first: datetime.date | None = None


def midnight(date: datetime.date) -> float:
    """The day's beginning, in seconds since 1970."""
    return (date - datetime.date(1970, 1, 1)).total_seconds()


def calendar_time(seconds: float) -> datetime.datetime:
    within_calendar = min(max(seconds, -6e10), 2.5e11)
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=within_calendar)


@functools.lru_cache(maxsize=1024)  # the first rows are read many times, to judge their columns
def read_stamp(cell: str) -> Stamp | None:
    text = " ".join(cell.split()).lstrip("'=").strip('"')
    if len(text) > 80:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[−–‑]", "-", text))
        text = re.sub(r" ?[年月년월] ?", "-", re.sub(" ?[日일] ?", " ", text)).strip()
    if found := _NUMERIC_STAMP.fullmatch(text):
        date = found["date"]
    elif found := _CLOCK.search(text):
        before = re.sub(r"(?:[ ,_-]|(?<=\d)T|\bat\b)+$", "", text[: found.start()])
        date = f"{before} {text[found.end() :].strip(' ,')}".strip()
    else:
        is_date = not text.isdigit() and any(d and d.year != NO_YEAR for d in date_orders(text))
        return Stamp(text, 0.0) if is_date else None

    hour, minute, second = int(found["h"]), int(found["m"] or 0), int(found["s"] or 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "pP")
    if minute > 59 or second > 60:
        return None
    seconds = hour * HOUR + minute * 60 + second + float(f"0.{found['part'] or 0}")
    if date and not (hour <= 24 and any(date_orders(date))):
        elapsed = re.fullmatch(r"(\d+) ?d(?:ays?)?", date)
        return Stamp("", int(elapsed[1]) * DAY + seconds) if elapsed else None
    return Stamp(date, seconds, (found["zone"] or "").strip("[]() "))


def read_formatted(cell: str, pattern: str) -> Stamp | None:
    """As `strptime` does, and with 24:00 and the names of zones, which it lacks."""
    text, pattern, zone = " ".join(cell.split()), pattern.strip(), ""
    if pattern.endswith("%Z"):
        text, _, zone = text.rpartition(" ")
        pattern = pattern.removesuffix("%Z").strip()
    has_date = re.search("%[djxc]", pattern)
    if has_date and not re.search("%[YyGxc]", pattern):
        text, pattern = f"{NO_YEAR:04} {text}", f"%Y {pattern}"
    without_24 = re.sub(r"(?<![\d:])24(?=:00)|24(?=(?:00){0,2}$)", "00", text, count=1)
    for written, later in ((text, 0.0), (without_24, DAY)):
        with contextlib.suppress(ValueError, re.error):
            at = datetime.datetime.strptime(written, pattern)
            seconds = at.hour * HOUR + at.minute * 60 + at.second + at.microsecond / 1e6
            date = at.date().isoformat() if has_date or at.year != 1900 else ""
            return Stamp(date, seconds + later, zone or at.strftime("%z"))
    return None


@functools.lru_cache(maxsize=256)
def date_orders(date: str) -> DateOrders:
    if re.fullmatch(r"\d{8}", date):
        date = f"{date[:4]}-{date[4:6]}-{date[6:]}"
    if not (found := _NUMERIC_DATE.fullmatch(date)):
        return DateOrders(*[_with_named_month(date)] * 3)
    first, mark, second, third = found.groups("")
    if len(first) == 4:
        return DateOrders(*[make_date(first, second, third)] * 3)
    day_first, month_first = make_date(third, second, first), make_date(third, first, second)
    year_first = make_date(first, second, third) if len(third) == 2 else None
    # The countries that write points put the day first.
    return DateOrders(day_first, day_first if mark == "." else month_first, year_first)


def _with_named_month(date: str) -> datetime.date | None:
    plain = unicodedata.normalize("NFKD", date.lower()).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b", "", _WEEKDAY.sub("", plain))
    words, numbers = re.findall("[a-z]+", plain), re.findall(r"\d+", plain)
    if len(words) != 1 or len(numbers) not in (1, 2) or not re.fullmatch(r"[\w ,./-]+", plain):
        return None
    day, year = [*numbers, ""][:2]
    month = next((str(n) for n, start in enumerate(_MONTHS, 1) if re.match(start, words[0])), "")
    return make_date(day, month, year) if len(day) == 4 else make_date(year, month, day)


def make_date(year: str, month: str, day: str) -> datetime.date | None:
    """None if there is no such date. The year has two figures, four, or none."""
    century = 0 if len(year) != 2 else 2000 if year < "70" else 1900
    with contextlib.suppress(ValueError):
        if len(year) in (0, 2, 4) and len(day) <= 2:
            return datetime.date(century + int(year or NO_YEAR), int(month), int(day))
    return None
