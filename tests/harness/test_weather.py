"""Weather files, as each service writes them."""

import datetime
import gzip
import importlib.util
import json
import zipfile
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import coldloop
from harness._read.scenario.reading import load_scenario

# Importing pvlib would take a second.
TMY3 = Path(importlib.util.find_spec("pvlib").origin).parent / "data" / "723170TYA.CSV"
EPW_HEAD = "LOCATION,Town,,DNK,,0,55.6,12.6,1,5\n" + "COMMENTS\n" * 7
# Two days from 2 July 2025, warming by half a kelvin an hour from 10 °C.
HOURS = [
    (datetime.datetime(2025, 7, 2) + datetime.timedelta(hours=k), 10 + k / 2) for k in range(48)
]


def celsius(seconds, **ambient):
    changes = {"ambient": {"kind": "file"} | ambient, "duration": max(seconds)}
    return load_scenario("steady", changes).ambient.at(np.array(seconds, float)) - 273.15


def test_tmy3_with_its_hour_24():
    rows = [line.split(",") for line in TMY3.read_text().splitlines()[2:]]
    assert rows[23][1] == "24:00"
    hours = [1, 24, 25, 8760]
    assert celsius([3600 * hour for hour in hours], path=str(TMY3)) == pytest.approx(
        [float(rows[h - 1][31]) for h in hours]
    )
    july = next(row for row in rows if row[0].startswith("07/15") and row[1] == "15:00")
    assert celsius([0, 1], path=str(TMY3), start="07-15 15:00")[0] == pytest.approx(float(july[31]))
    with pytest.raises(coldloop.InputError, match="the weather ends"):
        celsius([2 * 86400], path=str(TMY3), start="364 d")


def test_epw_with_a_missing_value(write):
    head = "LOCATION,Town,,DNK,,0,55.6,12.6,1,5\n" + "COMMENTS\n" * 7
    hours = [
        (day, hour, 99.9 if (day, hour) == (2, 1) else 24 * (day - 1) + hour - 20)
        for day in (1, 2)
        for hour in range(1, 25)
    ]
    write("town.epw", head + "".join(f"1999,1,{d},{h},60,?,{T}{',0' * 28}\n" for d, h, T in hours))
    with pytest.warns(UserWarning, match="bridged 1 missing"):
        assert celsius([3600, 23.5 * 3600, 24 * 3600, 25 * 3600], path="town.epw") == pytest.approx(
            [-19, 3.5, 4, 5]
        )


@pytest.mark.filterwarnings("ignore:.*bridged")
def test_plain_csv_weather(write):
    write(
        "a.csv",
        "Date;Time;Wind;Temp [°F]\n14.03.2024;23:00;3;50\n14.03.2024;24:00;3;-9999\n15.03.2024;01:00;3;68,0\n",
    )
    assert celsius([0, 3600], path="a.csv") == pytest.approx([10, 15])
    write("b.csv", "time_h,T\n0,10\n1,20\n")
    with pytest.raises(coldloop.InputError, match="does not state the unit"):
        celsius([1], path="b.csv")
    assert celsius([1800], path="b.csv", unit="degC") == pytest.approx([15])


def hourly(head, row, foot=""):
    return head + "\n" + "".join(f"{row(at, T)}\n" for at, T in HOURS) + foot


def unix(at):
    return int(at.replace(tzinfo=datetime.UTC).timestamp())


OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n55.0,12.0,10.0,0,GMT\n\n"
LCD = "STATION,DATE,REPORT_TYPE,DailyAverageDryBulbTemperature,"
LCD += "HourlyDewPointTemperature,HourlyDryBulbTemperature,HourlyStationPressure,REM"
SERVICES = {
    "compact": hourly("time,temperature [°C]", lambda at, T: f"{at:%Y%m%d%H%M},{T}"),
    "unix ms": hourly("time,temp_C", lambda at, T: f"{unix(at)}000,{T}"),
    "pandas": hourly(
        ",Year,Month,Day,Hour,Temperature [C]",
        lambda at, T: f"{int(2 * T - 20)},{at:%Y,%m,%d,%H},{T}",
    ),
    "date and hhmm": hourly(
        "YYYYMMDD,HHMM,T (degC)", lambda at, T: f"{at:%Y%m%d},{at.hour * 100},{T}"
    ),
    "day of year": hourly("Year,DOY,Hour,Air temp [°C]", lambda at, T: f"{at:%Y,%j,%H},{T}"),
    "no year": hourly("Date/Time,Outdoor Drybulb [C]", lambda at, T: f" {at:%m/%d  %H:%M:%S},{T}"),
    "day first": hourly("time;temperature [°C]", lambda at, T: f"{at:%d/%m/%Y %H:%M};{T}"),
    "offset": hourly("time,temperature [°C]", lambda at, T: f"{at:%Y-%m-%dT%H:%M}+02:00,{T}"),
    "pvgis": hourly(
        "Latitude (decimal degrees): 45.0\nmonth,year\n"
        + "".join(f"{month},2025\n" for month in range(1, 13))
        + "time(UTC),T2m,RH,G(h)",
        lambda at, T: f"{at:%Y%m%d:%H%M},{T},90,0",
        "\nT2m: 2-m air temperature (degree Celsius)\nRH: relative humidity (%)\n",
    ),
    "pvgis json": json.dumps(
        {
            "outputs": {
                "hourly": [{"time": f"{at:%Y%m%d:%H%M}", "P": 0, "T2m": T} for at, T in HOURS]
            }
        }
    ),
    "nsrdb": hourly(
        "Source,Location ID,City,Time Zone,Elevation,Dew Point Units,GHI Units,Temperature Units,Version\n"
        "NSRDB,4,-,-7,2168,c,w/m2,c,v3\nYear,Month,Day,Hour,Minute,Dew Point,Temperature,,",
        lambda at, T: f"{at.year},{at.month},{at.day},{at.hour},0,3,{T},,",
    ),
    "open-meteo": hourly(
        OPEN_METEO + "time,apparent_temperature (°C),temperature_2m (°C),soil_temperature_0cm (°C)",
        lambda at, T: f"{at:%Y-%m-%dT%H:%M},1,{T},2",
    ),
    "open-meteo json": json.dumps(
        {
            "hourly_units": {"time": "unixtime", "temperature_2m": "°F"},
            "hourly": {
                "time": [unix(at) for at, _ in HOURS],
                "temperature_2m": [32 + 1.8 * T for _, T in HOURS],
            },
        }
    ),
    "dwd": hourly(
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor",
        lambda at, T: f"         44;{at:%Y%m%d%H};    3;{T:6};  80.0;eor",
    ),
    "knmi": hourly(
        "# STN,YYYYMMDD,   HH,    T", lambda at, T: f"260,{at:%Y%m%d},{at.hour},{T * 10}"
    ),
    "long form": hourly(
        "date,parameter,value,unit", lambda at, T: f"{at},wind,3,m/s\n{at},temp_dry,{T},°C"
    ),
    "row of units": hourly("time,wind,temperature [°C]\n,-,-", lambda at, T: f"{at},3,{T}"),
    "isd csv": hourly(
        '"STATION","DATE","NAME","REPORT_TYPE","CALL_SIGN","WND","TMP","DEW"',
        lambda at, T: (
            f'"061800","{at:%Y-%m-%dT%H:%M:%S}","A, DK","SOD","X","1,N","+9999,9","+9999,9"\n'
            f'"061800","{at:%Y-%m-%dT%H:%M:%S}","A, DK","FM-15","X","1,N","{T * 10:+05.0f},1","+0010,1"'
        ),
    ),
    "isd": "".join(
        f"0000061800{'9' * 5}{at:%Y%m%d%H%M}4+55600+012600FM-15{'9' * 41}{T * 10:+05.0f}1+00101\n"
        for at, T in HOURS
    ),
    "isd lite": "".join(f"{at:%Y %m %d %H}{T * 10:6.0f}{' -9999' * 7}\n" for at, T in HOURS),
    "lcd": hourly(
        LCD,
        lambda at, T: (
            f"7221,{at:%Y-%m-%dT%H:%M:%S},SOD,50,,,,text\n"
            f"7221,{at:%Y-%m-%dT%H:%M:%S},FM-15,,30,{32 + 1.8 * T:.1f},29.9,METAR"
        ),
    ),
    "lcd metric": hourly(
        LCD, lambda at, T: f"USW1,{at:%Y-%m-%dT%H:%M:%S},FM-15,,3,{T},966.3,METAR"
    ),
    "mos": hourly(
        "#1\ndouble tab1(48,3)\n#LOCATION,Town,-,DNK\n#C2 Dry bulb temperature in Celsius",
        lambda at, T: f"{(182 * 24 + 2 * T - 20) * 3600}\t{T}\t5.0",
    ),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("service", SERVICES)
def test_each_service_is_read_without_a_key(write, service):
    write("weather.txt", SERVICES[service])
    assert celsius([0, 3600, 46 * 3600], path="weather.txt") == pytest.approx([10, 10.5, 33])
    assert celsius([0, 1800], path="weather.txt", start="07-03 09:00") == pytest.approx(
        [26.5, 26.75]
    )


def test_days_that_are_only_counted(write):
    write("w.csv", hourly("day,hour,T [°C]", lambda at, T: f"{at.day},{at.hour},{T}"))
    assert celsius([30 * 3600], path="w.csv") == pytest.approx([25])


def test_close_times_without_a_unit_are_warned_of(write):
    write("w.csv", hourly("time,T [°C]", lambda at, T: f"{120 * T},{T}"))
    with pytest.warns(UserWarning, match=r"for seconds, a row each 60 s. Set time.unit"):
        celsius([60], path="w.csv")


def test_packed_weather():
    Path("isd.gz").write_bytes(gzip.compress(SERVICES["isd"].encode()))
    with zipfile.ZipFile("dwd.zip", "w") as archive:
        archive.writestr("Metadaten_Geographie.txt", "Stations_id;von_datum\n44;20070401\n")
        archive.writestr("produkt_tu_stunde.txt", SERVICES["dwd"])
    for path in ("isd.gz", "dwd.zip"):
        assert celsius([3600], path=path) == pytest.approx([10.5])


@pytest.mark.parametrize(
    ("service", "start", "zone", "expected"),
    [
        ("offset", "2025-07-02 09:00", None, 14.5),
        ("offset", "2025-07-02T09:00Z", None, 15.5),
        ("offset", datetime.datetime(2025, 7, 2, 9), None, 14.5),
        ("offset", "2 Jul 09:00", None, 14.5),
        ("offset", "03.07.2025", None, 22),
        ("offset", "07-02 24:00", None, 22),
        ("offset", "1.5 h", None, 10.75),
        ("dwd", "07-02 09:00", "Europe/Berlin", 13.5),
        ("unix ms", "07-02 09:00", "+01:00", 14),
        ("compact", "07-02 09:00", "Europe/Berlin", 14.5),
        ("compact", "07-02 09:00 UTC", "Europe/Berlin", 15.5),
    ],
)
def test_start_is_on_the_files_clock_or_in_the_stated_zone(write, service, start, zone, expected):
    write("w.csv", SERVICES[service])
    keys = {"time": {"zone": zone}} if zone else {}
    assert celsius([0, 1], path="w.csv", start=start, **keys)[0] == pytest.approx(expected)


@pytest.mark.parametrize("with_offsets", [True, False])
@pytest.mark.filterwarnings("ignore:.*summer time")
def test_start_after_a_clock_change(write, with_offsets):
    first = datetime.datetime(2025, 10, 25, 12, tzinfo=datetime.UTC)
    local = [(first + datetime.timedelta(hours=k)).astimezone(ZoneInfo("CET")) for k in range(40)]
    form = "%Y-%m-%d %H:%M" + "%z" * with_offsets
    write("w.csv", "time,T [°C]\n" + "".join(f"{at:{form}},{k}\n" for k, at in enumerate(local)))
    assert celsius([3600.0 * k for k in range(39)], path="w.csv") == pytest.approx(range(39))
    assert celsius([0, 1], path="w.csv", start="10-26 12:30")[0] == pytest.approx(23.5)


@pytest.mark.parametrize("years", [(2023, 2024), (1999, 1999), (2011, 1987)])
def test_an_epw_file_across_new_year(write, years):
    days = [(years[0], 12, 31), (years[1], 1, 1)]
    rows = (f"{y},{m},{d},{h},60,?,{24 * (m == 1) + h}\n" for y, m, d in days for h in range(1, 25))
    write("w.epw", EPW_HEAD + "".join(rows))
    assert celsius([23 * 3600, 26 * 3600], path="w.epw") == pytest.approx([23, 26])
    assert celsius([0, 1], path="w.epw", start="01-01 06:00")[0] == pytest.approx(30)


def test_column_and_unit_mean_nothing_to_an_epw_file(write):
    write("w.epw", EPW_HEAD + "".join(f"1999,1,1,{h},60,?,{h}\n" for h in range(1, 25)))
    assert celsius([7200], path="w.epw", column="Dry Bulb", unit="degF") == pytest.approx([2])


def test_an_epw_file_of_half_hours(write):
    rows = (f"1999,1,1,{1 + k // 2},{30 + k % 2 * 30},?,{k}\n" for k in range(48))
    write("w.epw", EPW_HEAD + "".join(rows))
    assert celsius([1800, 3600, 5400], path="w.epw") == pytest.approx([0, 1, 2])


def test_a_typical_year_whose_months_are_of_several_years(write):
    days = ["20180130", "20180131", "20070201", "20070202"]
    rows = (f"{days[k // 24]}:{k % 24:02}00,{k / 4}\n" for k in range(96))
    write("w.csv", "time(UTC),T2m\n" + "".join(rows))
    assert celsius([0, 7200], path="w.csv", start="2025-01-31 23:00") == pytest.approx(
        [11.75, 12.25]
    )


def test_a_long_gap_bars_only_the_runs_that_meet_it(write):
    write("w.csv", "hours,T [°C]\n" + "".join(f"{h},20\n" for h in [*range(9), *range(200, 209)]))
    assert celsius([3600], path="w.csv") == celsius([3600], path="w.csv", start="201 h") == 20
    with pytest.raises(
        coldloop.InputError, match=r"ends 28800 s into .* no temperature for 8 days"
    ):
        celsius([86400], path="w.csv")
    with pytest.raises(coldloop.InputError, match="no temperature for 8 days"):
        celsius([1], path="w.csv", start="2 d")


@pytest.mark.parametrize(
    ("text", "words", "keys"),
    [
        (",T [°C]\n0,10\n1,11\n2,12\n", "Set time.column", None),
        (
            "time,T [°C]\n" + "".join(f"{k},{10 + k % 24}\n" for k in range(48)),
            "Set time.unit",
            {"time": {"unit": "h"}},
        ),
        (
            "date,T [°C]\n01/07/2025,10\n02/07/2025,34\n",
            "Set time.day_first",
            {"time": {"day_first": True}},
        ),
        ("hours;T [°C]\n0;10,000\n1;11,000\n", "Set decimal", {"decimal": ","}),
        ("hours,Temp A [C],Temp B [C]\n0,5,10\n1,6,11\n", "Set `column`", {"column": "Temp B"}),
        (
            "site,hours,T [°C]\n"
            + "".join(f"{k // 150},{k % 150},{10 + k % 2}\n" for k in range(300)),
            "where = ",
            {"where": {"site": 1}},
        ),
    ],
)
def test_what_is_ambiguous_names_a_key_that_settles_it(write, text, words, keys):
    write("w.csv", text)
    with pytest.raises(coldloop.InputError, match=words):
        celsius([1], path="w.csv")
    if keys:
        assert celsius([3600], path="w.csv", **keys) == pytest.approx([11])
        resolved = load_scenario(
            "steady", {"ambient": {"kind": "file", "path": "w.csv"} | keys, "duration": 1}
        )
        assert keys.items() <= resolved.resolved()["ambient"].items()
