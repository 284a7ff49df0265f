"""The time in a table, and the files that a table comes in."""

import bz2
import datetime
import functools
import gzip
import itertools
import lzma
import random
import tracemalloc
import zipfile
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

import coldloop
from harness._commands.replay.map import load_map
from harness._commands.replay.measurements import Measurements
from harness._read.plant.description import load_plant
from harness._read.tables.sources import files_named

SIGNALS = 'T_gc_out = { column = "Sgc", unit = "degC" }\n'
BOTH = 'T_gc_out = { column = "Sgc" }\nT_amb = { column = "Air" }\n'


def moments(first, step, count):
    first = datetime.datetime.fromisoformat(first)
    return [first + datetime.timedelta(seconds=step * k) for k in range(count)]


def local(first, step, count, zone):
    return [at.astimezone(ZoneInfo(zone)) for at in moments(f"{first}Z", step, count)]


def table(stamps, header="Time", first=0):
    """The temperature in °C counts the rows, in hundredths."""
    return f"{header};Sgc\n" + "".join(f"{at};{k / 100}\n" for k, at in enumerate(stamps, first))


@functools.cache
def booster():
    return load_plant("booster", Path(), dry=True)


def opened(log, time='column = "Time"', keys="", signals=SIGNALS):
    text = f"format = 1\ntime = {{ {time} }}\n{keys}\n[signals]\n{signals}"
    Path("map.toml").write_text(text, "utf-8")
    if isinstance(log, str) and "\n" in log:
        Path("log.csv").write_text(log, "utf-8")
        log = "log.csv"
    return Measurements(files_named(log), *load_map(Path("map.toml"), booster()))


def read(*arguments, **options):
    """The times, the temperatures in °C, and the notes."""
    measurements = opened(*arguments, **options)
    times, values = zip(*measurements, strict=True)
    measurements.close()
    return np.array(times), np.array(values).T - 273.15, " ".join(measurements.notes())


def assert_whole(found, step, count):
    times, values, _ = found
    assert times - times[0] == pytest.approx(step * np.arange(count), abs=1e-4)
    assert values[0] == pytest.approx(np.arange(count) / 100)


NEW_YEAR = moments("2024-12-31 23:57:00+00:00", 60, 8)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%y%m%d%H%M", "%y%m%d%H%M%S", "%Y%m%d%H%M%S000"),
        *("%Y%m%d%H%M.0", "%Y%m%d:%H%M", "%Y%m%dT%H%M%SZ", "%Y%m%d %H:%M", "%Y%m%d_%H%M%S"),
        *("%Y-%m-%d_%H-%M-%S", "%Y/%m/%d %H:%M", "%Y.%m.%d. %H:%M", "%Y年%m月%d日 %H:%M"),
        *("%d.%m.%Y %H.%M.%S", "%d-%m-%Y %H:%M", "%d/%m/%y %H:%M", "%y-%m-%d %H:%M"),
        *("%m/%d/%Y %I:%M %p", "%m/%d/%Y, %I:%M:%S\u202f%p", "%H:%M:%S %d/%m/%Y", "%m/%d %H:%M"),
        *("%d-%b-%y %H:%M:%S", "%B %d, %Y %H:%M", "%a, %d %b %Y %H:%M:%S GMT", "%d%b%Y %H:%M"),
        *("%a %b %d %H:%M:%S CET %Y", "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)"),
        *("%Y-%m-%d %H:%M:%S,000", "%Y-%m-%d %H:%M:%S:000", "%Y-%m-%dT%H:%M-05:00"),
        *("%Y-%m-%d %H:%M EST", "%Y-%m-%d %H:%M UTC+1", "%Y-%m-%d %H:%M Europe/Copenhagen"),
        *("%Y-%m-%dT%H:%M+01:00[Europe/Paris]", "%Y-%m-%d %H:%M:%S +0100 CET", "%H:%M"),
    ],
)
def test_stamps_across_new_year(form):
    assert_whole(read(table(f"{at:{form}}" for at in NEW_YEAR)), 60, 8)


@pytest.mark.parametrize(
    ("header", "count", "time"),
    [
        ("Time", lambda s: int(s), ""),
        ("Time", lambda s: int(s) * 10**3, ""),
        ("Time", lambda s: f"{s * 1e3:.12e}", ""),
        ("Time", lambda s: int(s) * 10**6, ""),
        ("Time", lambda s: int(s) * 10**9, ""),
        ("Time", lambda s: (int(s) + 62135596800) * 10**7, ""),
        ("Time", lambda s: (int(s) + 11644473600) * 10**7, ""),
        ("Time", lambda s: s / 86400 + 25569, ', unit = "d"'),
        ("Time", lambda s: f"{datetime.datetime.fromtimestamp(s + 1020, datetime.UTC):%H%M}", ""),
        ("Time [min]", lambda s: s % 7200 / 60, ""),
        ("time_ms", lambda s: s % 7000 * 1000, ""),
        ("ElapsedMinutes", lambda s: s % 7000 / 60, ""),
        ("Time", lambda s: f"{99 + int(s % 7000 // 3600)}:{int(s % 7000 % 3600 // 60):02}:00", ""),
        ("Time", lambda s: f"1 days 00:{int(s % 7000 % 3600 // 60):02}:00", ""),
    ],
)
def test_counts(header, count, time):
    seconds = [1735692000.0 + 60 * k for k in range(8)]
    assert_whole(read(table(map(count, seconds), header), f'column = "{header}"{time}'), 60, 8)


@pytest.mark.parametrize(
    ("header", "form", "named"),
    [
        ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M", None),
        ("DD;MM;YY;hh;mm", "%d;%m;%y;%H;%M", None),
        ("a;b;c;d;e;f", "%Y;%m;%d;%H;%M;%S", None),
        ("Year;DOY;Time", "%Y;%j;%H%M", None),
        ("Date;Time", "%Y%m%d;%H%M%S", None),
        ("Date;Time", "%Y-%m-%d 00:00:00;%H.%M.%S", None),
        ("Date;Time", "%d.%m.%Y;%H.%M", None),
        ("Time;Date", "%I:%M %p;%m/%d/%Y", None),
        ("Date;Time;Half", "%m/%d/%Y;%I:%M;%p", None),
        ("Date;Time", "%d.%m.%Y;%H:%M", ["Date"]),
        ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M", ["Hour"]),
    ],
)
def test_a_time_in_several_columns(header, form, named):
    log = table((f"{at:{form}}" for at in NEW_YEAR), header)
    assert_whole(read(log, f"column = {named or header.split(';')}"), 60, 8)


@pytest.mark.parametrize(
    ("first", "step", "form"),
    [
        ("2025-07-14 23:59:30", 1, "%H%M%S"),
        ("2019-07-02 00:00", 3600, "%y%m%d%H%M"),
        ("2019-07-02 00:00", 60, "%y%m%d%H%M%S"),
        ("2025-07-02 00:00", 3600, "%y%m%d%H"),
        ("1893-07-02 00:00", 3600, "%Y%m%d%H"),
        ("2012-01-01 00:00", 3600, "%Y%m%d%H%M"),
        ("2012-01-01 00:00", 86400, "%Y%m%d"),
    ],
)
def test_bare_figures_that_are_stamps(first, step, form):
    assert_whole(read(table(f"{at:{form}}" for at in moments(first, step, 80))), step, 80)


@pytest.mark.parametrize("first", [0, 100, 1200, 120000, 20250701, 1701010100, 1907020100])
@pytest.mark.parametrize("step", [1, 5, 60, 100, 3600])
def test_seconds_that_look_like_stamps(first, step):
    seconds = [first + step * k for k in range(80)]
    assert read(table(seconds))[0].tolist() == seconds


def test_a_date_that_is_written_only_where_it_changes():
    stamps = ["14.07.2025;23:58", ";23:59", "15.07.2025;00:00", ";00:01"]
    assert_whole(read(table(stamps, "Date;Time"), 'column = ["Date", "Time"]'), 60, 4)


@pytest.mark.parametrize("midnight", ["14 24:00", "15 00:00", "14 00:00", "15 24:00"])
@pytest.mark.parametrize("time", ["", ', format = "%Y-%m-%d %H:%M"'])
def test_midnight_under_either_day(midnight, time):
    stamps = [f"2025-07-{at}" for at in ("14 22:00", "14 23:00", midnight, "15 01:00", "15 02:00")]
    assert_whole(read(table(stamps), f'column = "Time"{time}'), 3600, 5)


@pytest.mark.parametrize(
    ("first", "zone"),
    [
        ("2025-10-25 23:00", "Europe/Berlin"),
        ("2025-03-29 23:00", "Europe/Berlin"),
        ("2025-10-25 23:00", "Europe/London"),
        ("2025-11-02 04:00", "America/Chicago"),
        ("2025-03-09 05:00", "America/Chicago"),
        ("2025-04-05 13:00", "Australia/Sydney"),
    ],
)
@pytest.mark.parametrize("step", [300, 3600])
def test_both_clock_changes(first, zone, step):
    count = 6 * 3600 // step
    for ending, time in (
        ("", ""),
        (" %Z", ""),
        ("%z", ""),
        (f" {zone}", ""),
        ("", f', zone = "{zone}"'),
    ):
        stamps = [f"{at:%Y-%m-%d %H:%M{ending}}" for at in local(first, step, count, zone)]
        header, *rows = table(stamps).splitlines(keepends=True)
        for in_order in (rows, rows[::-1]):
            assert_whole(read(header + "".join(in_order), f'column = "Time"{time}'), step, count)


def test_a_spreadsheets_days_keep_their_own_zero_across_a_clock_change():
    days = [
        45956 + (at.hour + at.minute / 60) / 24 for at in local("2025-10-25 23:00", 900, 16, "CET")
    ]
    assert_whole(found := read(table(days), 'column = "Time", unit = "d"'), 900, 16)
    assert found[0][0] == pytest.approx(days[0] * 86400, abs=1e-3)


def test_an_hour_that_is_lost_on_another_night_or_on_a_fixed_clock_is_a_gap():
    for day, time in (("03-23", ""), ("03-30", ', zone = "+01:00"')):
        stamps = [f"2025-{day} {at}" for at in ("01:58", "01:59", "03:00", "03:01")]
        assert read(table(stamps), f'column = "Time"{time}')[0].tolist() == [0, 60, 3720, 3780]


@pytest.mark.parametrize(("step", "first"), [(1, 0), (1, 47), (10, 20), (30, 30)])
def test_stamps_cut_to_the_minute(step, first):
    stamps = moments(f"2025-10-26 00:58:{first:02}", step, 200)
    in_berlin = [at.replace(tzinfo=datetime.UTC).astimezone(ZoneInfo("CET")) for at in stamps]
    found = read(table(f"{at:%m/%d/%Y %H:%M}" for at in in_berlin))
    assert_whole(found, step, 200)
    assert "evenly over its minute" in found[2]


def test_rows_that_were_written_twice_are_not_spread():
    header, *rows = table(NEW_YEAR).splitlines(keepends=True)
    assert_whole(read(header + "".join(row * 2 for row in rows)), 60, 8)


def test_a_late_row_settles_the_order_of_day_and_month():
    days = moments("2025-07-01", 86400, 14)
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert_whole(read(table(f"{at:{form}}" for at in days)), 86400, 14)
    assert_whole(read(table((f"{at:%m/%d/%Y}" for at in days[:3]), "Time (MM/DD/YYYY)")), 86400, 3)


def test_one_row_years_ahead_is_dropped():
    times, _, notes = read(table([*NEW_YEAR[:3], "2099-01-01 00:00Z", *NEW_YEAR[3:]]))
    assert times.tolist() == list(range(0, 480, 60)) and "1 row with a time far ahead" in notes


TWO_RACKS = "Time;Rack;Sgc\n" + "".join(
    f"{at};{rack};{k / 100 + 9 * (rack != 'B')}\n"
    for k, at in enumerate(NEW_YEAR)
    for rack in "ABCD"
)


@pytest.mark.parametrize(
    ("log", "words", "time", "keys", "step"),
    [
        (table(["01/07/2025", "02/07/2025"]), "time.day_first", "day_first = true", "", 86400),
        (table(["01/07/2025", "02/07/2025"]), "time.format", 'format = "%d/%m/%Y"', "", 86400),
        (table(["2025 195 10h", "2025 195 11h"]), "time.format", 'format = "%Y %j %Hh"', "", 3600),
        (table([45365.5, 45365.5 + 1 / 24]), "time.unit", 'unit = "d"', "", 3600),
        (table([5 * 10**10, 5 * 10**10 + 1000]), "time.unit", 'unit = "ms"', "", 1),
        (
            table(["2025-10-26 01:30 IDT", "2025-10-26 01:30 IST"]),
            "time.zone",
            'zone = "Asia/Jerusalem"',
            "",
            3600,
        ),
        (
            table([*(f"{at:%F %R}" for at in NEW_YEAR[:4]), *NEW_YEAR[4:]]),
            "time.zone",
            'zone = "UTC"',
            "",
            60,
        ),
        (TWO_RACKS, 'where = { "Rack" = "A" }', "", 'where = { Rack = "B" }', 60),
        (
            "Time;Id;Min;Avg\n0;Sgc;5;0\n60;Sgc;5;0.01\n",
            "long = ",
            "",
            'long = { tag = "Id", value = "Avg" }',
            60,
        ),
    ],
)
def test_what_is_ambiguous_names_a_key_that_settles_it(log, words, time, keys, step):
    with pytest.raises(coldloop.InputError, match=words):
        read(log)
    found = read(log, ", ".join(filter(None, ['column = "Time"', time])), keys)
    assert_whole(found, step, len(found[0]))


@pytest.mark.parametrize(
    ("log", "time", "words"),
    [
        (table(["2025-03-30 01:59", "2025-03-30 02:00"]), ', zone = "CET"', "line 3: there was no"),
        (table(NEW_YEAR), ', zone = "Europe/Berln"', "Did you mean 'Europe/Berlin'"),
        (table(NEW_YEAR), ', format = "%d.%m.%Y"', "does not fit time.format"),
        (table([1752497940000, 1752497941000]), ', unit = "s"', "centuries"),
        (table(["13/07/2025", "14/07/2025", "07/15/2025", "07/16/2025"]), "", "all in one way"),
        (table(range(9)) + table(range(9), first=50), "", "same time with different values"),
        (table(range(9)) + table(NEW_YEAR), "", "all in one way"),
    ],
)
def test_refusals(log, time, words):
    with pytest.raises(coldloop.InputError, match=words):
        read(log, f'column = "Time"{time}')


def test_an_index_is_not_taken_for_the_time():
    with pytest.raises(coldloop.InputError, match=r"counts the rows. Set time.column = \['Time'\]"):
        read(
            table((f"{k};{at}" for k, at in enumerate(NEW_YEAR)), "index;Time"), 'column = "index"'
        )


def test_joined_exports_are_each_read_by_their_own_header():
    first = "Time;Sgc [°C];Air [°C]\n" + "".join(f"{k};28,5;20\n" for k in range(5))
    second = "\ufeffPack 1\nAIR;time;Sgc\n°F;s;°F\n" + "".join(
        f"68;{k};83,3\n" for k in range(5, 9)
    )
    for log in (first + second, second + first):
        times, values, _ = read(log, signals=BOTH)
        assert times.tolist() == list(range(9))
        assert values[0] == pytest.approx(28.5) and values[1] == pytest.approx(20)


def test_a_header_on_every_page_across_a_clock_change():
    stamps = [f"{at:%F %R}" for at in local("2025-10-25 23:30", 60, 180, "CET")]
    assert_whole(
        read("".join(table(stamps[k : k + 15], first=k) for k in range(0, 180, 15))), 60, 180
    )


@pytest.mark.parametrize("spans", [((0, 80), (50, 180)), ((0, 130), (130, 180))])
def test_files_that_meet_in_the_repeated_hour(write, spans):
    stamps = [f"{at:%F %R}" for at in local("2025-10-25 23:30", 60, 180, "CET")]
    for order in (1, -1):
        for name, (a, b) in zip("ab"[::order], spans, strict=True):
            write(f"logs/{name}.csv", table(stamps[a:b], first=a))
        assert_whole(read("logs", 'column = "Time", zone = "CET"'), 60, 180)


def test_a_log_in_files_that_overlap_and_are_named_in_any_order(write):
    stamps = [f"{at:%d/%m/%Y %R}" for at in moments("2025-07-01 20:00", 60, 600)]
    files = [
        write(f"logs/{name}.csv", table(stamps[a:b], first=a))
        for name, a, b in (("c", 0, 300), ("a", 150, 400), ("b", 400, 600))
    ]
    write("logs/map.toml", "")
    with zipfile.ZipFile("logs.zip", "w") as archive:
        archive.writestr("readme.txt", "Exported by hand")
        for file in files:
            archive.write(file)
    for log in (files, "logs", "logs/*.csv", "logs.zip"):
        assert_whole(found := read(log), 60, 600)
        assert "150 rows that an overlapping table has too" in found[2]


def test_a_file_for_each_signal(write):
    write("a.csv", "Time,Sgc [°C]\n" + "".join(f"{10 * k},{k}\n" for k in range(13)))
    write("b.csv", "Time,Air [°C]\n0,20\n60,21\n120,22\n")
    times, values, _ = read("?.csv", signals=BOTH)
    assert times.tolist() == list(range(0, 130, 10))
    assert values[1] == pytest.approx([20] * 6 + [21] * 6 + [22])


@pytest.mark.parametrize("order", ["time", "tag", "newest"])
def test_long_form(order):
    rows = [
        (at + datetime.timedelta(seconds=late), tag, value, unit, "Bad" if value == 99 else "Good")
        for k, at in enumerate(NEW_YEAR)
        for late, tag, value, unit in (
            (0, "Sgc", k / 100, "°C"),
            (1, "Door", "open", ""),
            (2, "Air", 99 if k == 3 else 68, "°F"),
        )
    ]
    rows.sort(key=lambda row: row[order == "tag"], reverse=order == "newest")
    log = "Time,TagName,Value,Unit,Quality\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)
    assert_whole(found := read(log, signals=BOTH), 60, 8)
    assert found[1][1] == pytest.approx([20, 20, 20, np.nan, 20, 20, 20, 20], nan_ok=True)
    with pytest.raises(coldloop.InputError, match=r"no column 'Airr'. Did you mean 'Air'"):
        read(log, signals=BOTH.replace("Air", "Airr"))


def in_form(form, readings):
    """Readings of (second, name, cell) as a table in long or in wide form."""
    if form == "long":
        return "Time,Tag,Value [°C]\n" + "".join(f"{t},{n},{v}\n" for t, n, v in sorted(readings))
    cells = {(t, name): value for t, name, value in readings}
    times = sorted({t for t, _ in cells})
    rows = (f"{t},{cells.get((t, 'Sgc'), '')},{cells.get((t, 'Air'), '')}\n" for t in times)
    return "Time,Sgc [°C],Air [°C]\n" + "".join(rows)


STEADY = [(10 * k, "Sgc", 28 + k % 2) for k in range(100)]


@pytest.mark.parametrize("form", ["long", "wide"])
@pytest.mark.parametrize("changes", [[0], [0, 10, 20, 90, 130, 140], range(0, 400, 50)])
def test_a_value_that_is_logged_on_change_stands_until_the_next(form, changes):
    log = in_form(form, STEADY + [(t, "Air", k) for k, t in enumerate(changes)])
    times, values, notes = read(log, signals=BOTH)
    assert values[1] == pytest.approx(np.searchsorted(changes, times, "right") - 1)
    assert "T_amb: seems to be logged on change" in notes
    assert np.isnan(read(log, keys='hold = "1 min"', signals=BOTH)[1][1][-1])
    assert read(log, keys='hold = "1 h"', signals=BOTH)[1][1] == pytest.approx(values[1])


@pytest.mark.parametrize("form", ["long", "wide"])
def test_a_ramp_and_then_a_rest_among_values_that_are_logged_on_change(form):
    readings = [(10 * k, "Sgc", k) for k in range(20)] + [
        (t, "Air", t / 100) for t in (0, 300, 340, 700, 750, 900)
    ]
    assert read(in_form(form, readings), signals=BOTH)[1][0][-1] == pytest.approx(19)


@pytest.mark.parametrize("form", ["long", "wide"])
@pytest.mark.parametrize(("step", "rise"), [(10, 0.1), (50, 0)])
def test_a_value_that_is_logged_at_an_interval_is_missed_after_three(form, step, rise):
    air = [(t, "Air", 20 + rise * t / step) for t in range(0, 501, step)]
    times, values, _ = read(in_form(form, STEADY + air), signals=BOTH)
    assert np.isnan(values[1]).tolist() == (times > 500 + 3 * step).tolist()


def test_rounding_may_repeat_a_value_that_is_logged_on_change():
    air = [(t, "Air", 20 + t // 40) for t in (*range(0, 200, 20), 210, 250, 260, 300, 900)]
    assert not np.isnan(read(in_form("long", STEADY + air), signals=BOTH)[1]).any()


def test_blank_cells_in_a_log_of_uneven_rows_are_an_outage():
    times = np.cumsum([1, 9, 4] * 30)
    readings = [(t, "Sgc", t / 100) for t in times] + [(t, "Air", t / 100) for t in times[:40]]
    values = read(in_form("wide", readings), signals=BOTH)[1]
    assert np.isnan(values[1]).tolist() == (times > times[39] + 30).tolist()


@pytest.mark.parametrize("form", ["long", "wide"])
@pytest.mark.parametrize("keys", ["", 'hold = "1 h"'])
@pytest.mark.parametrize("word", ["unavailable", "No Data", "I/O Timeout", "0.0 °C {down}"])
def test_an_unavailable_value_is_never_filled(form, keys, word):
    log = in_form(form, [*STEADY, (0, "Air", 20), (20, "Air", word), (500, "Air", 21)])
    _, values, notes = read(log, keys=keys, signals=BOTH)
    assert values[1] == pytest.approx([20] * 2 + [np.nan] * 48 + [21] * 50, nan_ok=True)
    assert "marks 1 values as faulty or unavailable" in notes


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Status", "{ok}", "{fault}"),
        ("Status", '"{alarm,unackedAlarm}"', '"{down,stale}"'),
        ("Status", "{overridden}", "{null}"),
        ("Trend Flags", "{ }", "{hidden}"),
        ("Quality", "GoodLocalOverride", "BadNotConnected"),
        ("Quality", "", "Bad"),
        ("OpcQuality", 192, 24),
        ("Quality", "0xC0", "0x00"),
        ("StatusCode", 0, 0x80310000),
        ("Validity", 1, 0),
        ("Reliability", "no-fault-detected", "open-loop"),
        ("Status Flags", "1000", "0100"),
        ("Status_Flags", '"{F,F,T,F}"', '"{F,F,F,T}"'),
    ],
)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,{name},Sgc", "{k},{flag},{value}"),
        ("Time,Tag,Value,{name}", "{k},Sgc,{value},{flag}"),
        ("Time,Air,Air {name},Sgc,Sgc {name}", "{k},20,{bad},{value},{flag}"),
        ("Time,Air,{name},Sgc,{name}", "{k},20,{bad},{value},{flag}"),
        ("Time,{name},Sgc,{name},Air", "{k},{flag},{value},{bad},20"),
    ],
)
def test_a_flagged_value_is_no_reading(name, good, bad, header, row):
    cells = [(good, 28), (good, 28), (bad, 0), (good, 29)]
    rows = [row.format(k=k, flag=flag, value=v, bad=bad) for k, (flag, v) in enumerate(cells)]
    values = read("\n".join([header.format(name=name), *rows]))[1]
    assert values[0] == pytest.approx([28, 28, np.nan, 29], nan_ok=True)


def test_the_plants_own_status_and_unknown_flags_spoil_no_reading():
    log = "Time,Sgc,Air,Status\n0,28,20,Running\n1,28,20,Running\n2,29,20,Fault\n"
    assert read(log)[1][0] == pytest.approx([28, 28, 29])
    _, values, notes = read("Time,Sgc,Quality\n0,28,Good\n1,28,Good\n2,29,Uncertain\n")
    assert values[0] == pytest.approx([28, 28, 29]) and "'Quality' is 'Uncertain'" in notes


@pytest.mark.parametrize(
    ("header", "form", "order"),
    [
        ("Sgc Time;Sgc;Air Time;Air", "%m/%d/%Y %I:%M:%S %p", 1),
        ("Time;Sgc;Time;Air", "%F %T", 1),
        ("Time;Sgc;Time.1;Air", "%F %T", 1),
        ("Time;Sgc;Air time;Air", "%F %T", 1),
        ("t_Sgc;Sgc;t_Air;Air", "%s", 1),
        ("Date;Time;Sgc;Date;Time;Air", "%d.%m.%Y;%T", 1),
        ("Sgc;SgcTime;Air;AirTime", "%F %T", -1),
    ],
)
def test_a_time_column_for_each_signal(header, form, order):
    def cells(step, count, value):
        stamps = enumerate(moments("2025-07-14 23:55", step, count))
        return [";".join([f"{at:{form}}", f"{value(k)}"][::order]) for k, at in stamps]

    outlet, air = cells(60, 12, lambda k: k / 100), cells(300, 3, lambda k: 20 + k)
    rows = itertools.zip_longest(outlet, air, fillvalue=";" * (1 + form.count(";")))
    log = "\n".join([header, *map(";".join, rows)])
    signals = SIGNALS + 'T_amb = { column = "Air", unit = "degC" }'
    found = read(log, f'column = "{header.split(";")[order < 0]}"', signals=signals)
    assert_whole(found, 60, 12)
    assert found[1][1] == pytest.approx([20] * 5 + [21] * 5 + [22] * 2)
    assert "Dropped" not in found[2]


@pytest.mark.parametrize(("name", "step"), [("Local time", 60), ("Defrost time", 0)])
def test_another_column_of_stamps_is_no_signals_time_unless_stated(name, step):
    others = moments("2025-01-01 01:57:00+00:00", step, 8)
    rows = (f"{at};1;{other}" for at, other in zip(NEW_YEAR, others, strict=True))
    assert_whole(found := read(log := table(rows, f"Time;Defrost;{name}")), 60, 8)
    assert "from 2024-12-31 23:57" in found[2] and "time of 'Sgc' from 'Time'" in found[2]
    if step:
        stated = SIGNALS.replace(" }", f', time = "{name}" }}')
        assert "from 2025-01-01 01:57" in read(log, signals=stated)[2]


@pytest.mark.parametrize(
    ("file", "title"),
    [
        ("{k}.csv", "history:Shop/{point}\n\n"),
        ("{k}.csv", "Point name,{point}\n"),
        ("{point}.csv", ""),
        ("Shop_{point}.csv", ""),
    ],
)
def test_a_file_for_each_point(write, file, title):
    points = {"Sgc": lambda k: k / 100, "Air": lambda k: 20, "Fan": str, "Door": bool}
    for k, (point, value) in enumerate(points.items()):
        rows = "".join(f"{at},{{ }},{{ok}},{value(n)}\n" for n, at in enumerate(NEW_YEAR))
        text = f"{title.format(point=point)}Time,Trend Flags,Status,Value (°C)\n{rows}"
        write(f"logs/{file.format(k=k, point=point)}", text)
    assert_whole(found := read("logs", signals=BOTH), 60, 8)
    assert found[1][1] == pytest.approx(20)
    with pytest.raises(coldloop.InputError, match=r"no column 'Airr'. Did you mean 'Air'"):
        read("logs", signals=BOTH.replace("Air", "Airr"))


def test_a_file_of_a_log_whose_columns_have_other_names_is_refused(write):
    write("logs/a.csv", table(range(5)))
    write("logs/b.csv", "Time;Outlet;Air\n5;1;2\n6;1;2\n")
    with pytest.raises(coldloop.InputError, match=r"b.csv: there is no column 'Sgc'"):
        read("logs")


def test_points_that_are_named_above_their_columns():
    rows = "".join(f"{10 * k},{k / 100},{20 * k},{20 + k}\n" for k in range(4))
    times, values, _ = read(f"Sgc,,Air,\nTime,Value [°C],Time,Value [°C]\n{rows}", signals=BOTH)
    assert times.tolist() == [0, 10, 20, 30, 40, 60]
    assert values[1] == pytest.approx([20, 20, 21, 21, 22, 23])


@pytest.mark.parametrize("form", ["Time;Sgc", "Time;Tag;Value"])
@pytest.mark.parametrize(
    ("name", "unit", "cells", "expected"),
    [
        ("T_gc_out", None, ["30.5 °C", "-1.5°C", "68 °F"], [303.65, 271.65, 293.15]),
        ("T_gc_out", "degC", ["30,5 ℃ {ok}", "1,5 deg C {ok} @ def"], [303.65, 274.65]),
        ("p_gc", "barg", ["1.5 bar", "1.1 bar", "950 mbar"], [251325, 211325, 196325]),
        ("p_gc", None, ["1,000.5 psi", "990 psi"], [6898205, 6825810]),
        ("fan", None, ["40%", "41.5 %"], [0.4, 0.415]),
    ],
)
def test_units_in_the_cells(form, name, unit, cells, expected):
    rows = (f"{at};{'Sgc;' * ('Tag' in form)}{c}" for at, c in zip(NEW_YEAR, cells, strict=False))
    log, signal = "\n".join([form, *rows]), f'{name} = {{ column = "Sgc"'
    stated = f', unit = "{unit}"' if unit else ""
    assert read(log, signals=f"{signal}{stated} }}")[1][0] + 273.15 == pytest.approx(expected)
    other = {"T_gc_out": "K", "p_gc": "MPa", "fan": "1"}[name]
    with pytest.raises(coldloop.InputError, match=f"but {other} was stated"):
        read(log, signals=f'{signal}, unit = "{other}" }}')


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_text(packer):
    packed = packer.compress(table(NEW_YEAR).encode("utf-16"))
    Path("log.packed").write_bytes(packed)
    assert_whole(read("log.packed"), 60, 8)
    Path("log.packed").write_bytes(packed[:-20])
    with pytest.raises(coldloop.InputError, match="is damaged"):
        read("log.packed")


def test_a_workbook(write):
    book = openpyxl.Workbook()
    book.active.append(["Exported by", "hand"])
    for title, offset in (("Rack A", 0), ("Rack B", 1)):
        sheet = book.create_sheet(title)
        for row in ([title], [], ["Date", "Time", "Sgc", "Fan"], [None, None, "°C"]):
            sheet.append(row)
        for at in NEW_YEAR:
            sheet.append([at.date(), at.time(), 20.125 + offset, 0.45])
            sheet.cell(sheet.max_row, 4).number_format = "0%"
    book.save("log.xlsx")
    time, signals = 'column = ["Date", "Time"]', SIGNALS + 'fan = { column = "Fan" }'
    with pytest.raises(coldloop.InputError, match="set `sheet`"):
        read("log.xlsx", time, signals=signals)
    opened("log.xlsx", time, 'sheet = "Rack B"', signals).close()
    result = coldloop.replay("log.xlsx", "map.toml")
    assert result.time.tolist() == list(range(0, 480, 60))
    assert result["T_gc_out"] == pytest.approx(294.275) and result["fan"] == pytest.approx(0.45)


def test_memory_does_not_grow_with_the_rows(write, monkeypatch):
    # The samples that the reader holds are made small, so that they hide no growth.
    monkeypatch.setattr("harness._read.tables.sources._HEAD", 1000)
    monkeypatch.setattr("harness._read.tables.sheet._SAMPLE", 50)
    monkeypatch.setattr("harness._read.tables.timeline._JUDGED", 50)
    monkeypatch.setattr("harness._commands.replay.measurements._JUDGED", 50)
    peaks = []
    for count in (10, 2_000, 5_000):  # the first fills the caches
        write("log.csv", "Time;Sgc\n" + "".join(f"{k};{k % 9}\n" for k in range(count, 0, -1)))
        tracemalloc.start()
        measurements = opened("log.csv")
        assert sum(1 for _ in measurements) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        measurements.close()
    assert peaks[2] < peaks[1] + 20_000


def test_mangled_stamps_are_read_or_refused_cleanly():
    chance, refused = random.Random(1), 0
    for _ in range(150):
        form = chance.choice(["%d/%m/%y;%H:%M", "%Y%m%d;%H%M", "%d %b %Y;%R CET", "%Y;%j"])
        text = list(table((f"{at:{form}}" for at in NEW_YEAR), "Date;Time") * chance.choice([1, 2]))
        for _ in range(4):
            text[chance.randrange(len(text))] = chance.choice([*';:/-\n 9Z"', "", "1e999", "0000"])
        try:
            assert (np.diff(read("".join(text), 'column = ["Date", "Time"]')[0]) > 0).all()
        except coldloop.InputError:
            refused += 1
    assert 0 < refused < 150
