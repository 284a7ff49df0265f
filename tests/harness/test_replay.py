"""Measured logs and weather files."""

import contextlib
import datetime
import json
from pathlib import Path

import numpy as np
import pvlib
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import harness
from harness._scenario.reading import load_scenario

MAP = """format = 1
time = { column = "t" }
[signals]
T_gc_out = { column = "Outlet", unit = "degC" }
p_gc = { column = "HP", unit = "barg" }
"""
ROWS = [(100 + k, 20.25 + k / 100, 60.5) for k in range(40)]
TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def table(rows=ROWS, header="t,Outlet,HP"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture
def replay(write):
    def replay(content, described=MAP):
        Path("log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return harness.replay("log.csv", write("map.toml", described))

    return replay


def test_the_field_log(coldloop, published):
    done = coldloop(
        "replay",
        published("field-gas-loop.csv"),
        "--map",
        published("field-gas-loop.map.toml"),
        "--json",
    )
    printed = json.loads(done.stdout)
    result = harness.Result(printed["file"])
    time, bias = result.time, result["T_gc_out_bias"]
    assert time[0] == 15628 and "Dropped 42 rows with a repeated time." in printed["notes"]
    assert not result["accommodating"][time < 23668].any()
    assert 23668 <= printed["kpis"]["first_alarm"] <= 23668 + 16
    assert np.abs(bias[(time > 23700) & (time < 28462)] + 5).max() < 1
    assert np.abs(bias[time > 28600]).max() < 1
    assert harness.report(result).exists()


def test_a_replayed_simulation_gives_the_same_diagnosis(simulate, write):
    run = simulate(
        "healthy",
        "ignorant",
        {
            "duration": 3000,
            "faults": [{"kind": "step", "target": "T_gc_out", "size": -1.5, "start": 2500}],
        },
    )
    names = [path for path in run.signals if path.startswith(("measured/", "command/"))]
    signals = "".join(f'{path.partition("/")[2]} = {{ column = "{path}" }}\n' for path in names)
    described = 'format = 1\ntime = { column = "time" }\nfaults = [{ start = 2500 }]\n'
    described += f"analysis = {{ whitening = true, statistics = true }}\n[signals]\n{signals}"
    result = harness.replay(harness.export(run.file, out="log.csv"), write("map.toml", described))
    assert result.kpis["false_alarms"] == 0 and result.kpis["detection_delay"] < 120
    assert result.kpis["sensor_bias"] == pytest.approx(-1.5, abs=0.4)
    assert "ARMAX whitening" in harness.report(result).read_text("utf-8")


@pytest.mark.parametrize(
    "content",
    [
        table().replace(",", ";").replace(".", ","),
        table().replace(",", "\t").encode("utf-16"),
        table().replace("\n", "\r\n").encode("utf-8-sig"),
        ("Pack 1, café\nExported 2024-03-14\n\n" + table(header="t,Outlet,HP\ns,°C,bar")).encode(
            "cp1252"
        ),
        "sep=;\n" + table().replace(",", ";") + ";;\nEnd of log\n",
        table(
            [(f'"{t}"', f'"{T}"'.replace(".", ","), f'"{p}"'.replace(".", ",")) for t, T, p in ROWS]
        ),
        table([(p, "x", T, t) for t, T, p in ROWS], "hp [bar], Note , OUTLET (°C),t"),
        table(ROWS[:5] + ROWS[4:]),
    ],
    ids=["semicolons", "utf-16", "bom", "title", "footer", "quoted commas", "shuffled", "repeated"],
)
def test_a_log_as_people_save_it_reads_like_a_clean_one(replay, content):
    result = replay(content)
    assert result.time.tolist() == list(range(100, 140))
    assert result["T_gc_out"] == pytest.approx([T + 273.15 for _, T, _ in ROWS])
    assert result["p_gc"] == pytest.approx(61.51325e5)


def test_fahrenheit_and_psig(replay):
    result = replay(
        table([(k, 68, 1000) for k in range(5)]), MAP.replace("degC", "°F").replace("barg", "psig")
    )
    assert (result["T_gc_out"][0], result["p_gc"][0]) == pytest.approx((293.15, 6996082), rel=1e-6)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S+01:00",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H:%M:%S.000",
        "%H:%M:%S",
    ],
)
def test_stamps_across_midnight(replay, form):
    first = datetime.datetime(2024, 3, 14, 23, 59, 40)
    rows = [((first + datetime.timedelta(seconds=k)).strftime(form), 20, 60) for k in range(40)]
    assert replay(table(rows)).time.tolist() == list(range(40))


def test_gaps_empty_cells_and_sentinels_are_filled_and_told(replay):
    rows = [
        (0, 20, 60),
        (1, "", 60),
        (2, -98000, 60),
        (3, "#N/A", 61),
        (9, 21, 61),
        (10, 21, 61),
        (100, "", 61),
    ]
    result = replay(table(rows))
    assert result["T_gc_out"] - 273.15 == pytest.approx(
        [20, 20, 20, 20, 21, 21, np.nan], nan_ok=True
    )
    notes = result.attributes["notes"]
    assert (
        "2 gaps of up to 90 s" in notes
        and "3 empty or unreadable cells and 1 sentinel" in notes
        and "left 1 as NaN" in notes
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table(header="t,Outlet,Hpp"), "no column 'HP'. Did you mean 'Hpp'"),
        (table(header="t,Outlet [°F],HP"), "is in °F"),
        (table(header="t,Outlet,Outlet,HP"), "2 columns named"),
        (table().replace(".", ","), "decimal commas"),
        (table([(k, 293.15, 60) for k in range(9)]), "Check its unit"),
        (table([(1000 - k, 20, 60) for k in range(200)]), "runs backwards"),
        (
            table([(f"0{1 + k // 5}/02/2024 00:00:0{k}", 20, 60) for k in range(9)]),
            "the day may come first",
        ),
        (table([(45365.5 + k / 86400, 20, 60) for k in range(9)]), "count days"),
        ("t;Outlet;HP\n1;20,125;60\n2;20,250;60\n", "separator of thousands"),
        ("t,Outlet,HP\n", "no row of column names with rows"),
        (b"PK\x03\x04", "Save it as CSV"),
    ],
)
def test_what_cannot_be_read_names_the_cause(replay, content, words):
    with pytest.raises(harness.InputError, match=words):
        replay(content)
    assert not list(Path().rglob("*.h5"))


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.tuples(st.integers(0, 400), st.text(',;"\n\t.-:/e9 \x00é', max_size=4)), max_size=5)
)
def test_a_mangled_log_is_read_or_refused_cleanly(replay, edits):
    text = table()
    for place, inserted in edits:
        text = text[:place] + inserted + text[place + 1 :]
    with contextlib.suppress(harness.InputError):
        assert (np.diff(replay(text).time) > 0).all()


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
    with pytest.raises(harness.InputError, match="the weather ends"):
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
    with pytest.raises(harness.InputError, match="does not state the unit"):
        celsius([1], path="b.csv")
    assert celsius([1800], path="b.csv", unit="degC") == pytest.approx([15])
