"""The time in a table, and the files that a table comes in."""

import bz2
import datetime
import gzip
import lzma
import random
import tracemalloc
import zipfile
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

import harness
from harness._commands.replay.map import load_map
from harness._commands.replay.measurements import Measurements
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


def opened(log, time='column = "Time"', keys="", signals=SIGNALS):
    text = f"format = 1\ntime = {{ {time} }}\n{keys}\n[signals]\n{signals}"
    Path("map.toml").write_text(text, "utf-8")
    if isinstance(log, str) and "\n" in log:
        Path("log.csv").write_text(log, "utf-8")
        log = "log.csv"
    return Measurements(files_named(log), *load_map(Path("map.toml")))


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
@pytest.mark.parametrize("step", [60, 3600])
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
    with pytest.raises(harness.InputError, match=words):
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
    with pytest.raises(harness.InputError, match=words):
        read(log, f'column = "Time"{time}')


def test_an_index_is_not_taken_for_the_time():
    with pytest.raises(harness.InputError, match=r"counts the rows. Set time.column = \['Time'\]"):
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
    with pytest.raises(harness.InputError, match=r"no column 'Airr'. Did you mean 'Air'"):
        read(log, signals=BOTH.replace("Air", "Airr"))


def test_a_value_that_is_logged_only_when_it_changes():
    log = "Time,Tag,Value [°C]\n0,Air,20\n" + "".join(f"{10 * k},Sgc,28\n" for k in range(9))
    _, values, notes = read(log, signals=BOTH)
    assert np.isnan(values[1][4:]).all() and "raise `hold`" in notes
    assert read(log, keys='hold = "1 h"', signals=BOTH)[1][1] == pytest.approx(20)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_text(packer):
    packed = packer.compress(table(NEW_YEAR).encode("utf-16"))
    Path("log.packed").write_bytes(packed)
    assert_whole(read("log.packed"), 60, 8)
    Path("log.packed").write_bytes(packed[:-20])
    with pytest.raises(harness.InputError, match="is damaged"):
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
    with pytest.raises(harness.InputError, match="set `sheet`"):
        read("log.xlsx", time, signals=signals)
    opened("log.xlsx", time, 'sheet = "Rack B"', signals).close()
    result = harness.replay("log.xlsx", "map.toml")
    assert result.time.tolist() == list(range(0, 480, 60))
    assert result["T_gc_out"] == pytest.approx(294.275) and result["fan"] == pytest.approx(0.45)


def test_memory_does_not_grow_with_the_rows(write):
    peaks = []
    for count in (5_000, 15_000):
        write("log.csv", table(range(count, 0, -1)).replace("\n", " " * 450 + "\n"))
        tracemalloc.start()
        measurements = opened("log.csv")
        assert sum(1 for _ in measurements) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        measurements.close()
    assert peaks[1] < peaks[0] + 100_000


def test_mangled_stamps_are_read_or_refused_cleanly():
    chance, refused = random.Random(1), 0
    for _ in range(150):
        form = chance.choice(["%d/%m/%y;%H:%M", "%Y%m%d;%H%M", "%d %b %Y;%R CET", "%Y;%j"])
        text = list(table((f"{at:{form}}" for at in NEW_YEAR), "Date;Time") * chance.choice([1, 2]))
        for _ in range(4):
            text[chance.randrange(len(text))] = chance.choice([*';:/-\n 9Z"', "", "1e999", "0000"])
        try:
            assert (np.diff(read("".join(text), 'column = ["Date", "Time"]')[0]) > 0).all()
        except harness.InputError:
            refused += 1
    assert 0 < refused < 150
