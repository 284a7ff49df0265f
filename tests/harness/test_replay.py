"""`replay`, its map, and the values of a measured log."""

import contextlib
import datetime
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import coldloop
from harness._commands.replay.draft import draft_map
from harness._commands.replay.map import load_map
from harness._commands.replay.measurements import Measurements

MAP = """format = 1
time = { column = "t" }
[signals]
T_gc_out = { column = "Outlet", unit = "degC" }
p_gc = { column = "HP", unit = "barg" }
"""
ROWS = [(100 + k, 20.25 + k / 100, 60.5) for k in range(40)]


def table(rows=ROWS, header="t,Outlet,HP"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture
def replay(write):
    def replay(content, described=MAP):
        Path("log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return coldloop.replay("log.csv", write("map.toml", described))

    return replay


def test_the_field_log(command, published):
    done = command(
        "replay",
        published("field-gas-loop.csv"),
        "--map",
        published("field-gas-loop.map.toml"),
        "--json",
    )
    printed = json.loads(done.stdout)
    result = coldloop.Result(printed["file"])
    time, bias = result.time, result["T_gc_out_bias"]
    assert time[0] == 15628 and "Dropped 42 rows with a repeated time." in printed["notes"]
    assert not result["accommodating"][time < 23668].any()
    assert 23668 <= printed["kpis"]["first_alarm"] <= 23668 + 16
    assert np.abs(bias[(time > 23700) & (time < 28462)] + 5).max() < 1.5
    assert (
        printed["findings"][0]["time"] > 23668 and 28462 < printed["findings"][0]["until"] < 28500
    )
    assert np.abs(bias[time > 28600]).max() < 1
    assert coldloop.report(result).exists()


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
    result = coldloop.replay(coldloop.export(run.file, out="log.csv"), write("map.toml", described))
    assert result.kpis["false_alarms"] == 0 and result.kpis["detection_delay"] < 240
    assert result.kpis["sensor_bias"] == pytest.approx(-1.5, abs=0.4)
    published = coldloop.replay("log.csv", "map.toml", "rls-em")  # whose residuals have every row
    assert "ARMAX whitening" in coldloop.report(published).read_text("utf-8")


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
        (table([(k % 150, 20, 60) for k in range(300)]), "runs backwards"),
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
    with pytest.raises(coldloop.InputError, match=words):
        replay(content)
    assert not list(Path().rglob("*.h5"))


@pytest.fixture
def described(write):
    return load_map(write("map.toml", MAP))


@pytest.fixture
def replayed():
    return set()


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.tuples(st.integers(0, 400), st.text(',;"\n\t.-:/e9 \x00é', max_size=4)), max_size=5)
)
def test_a_mangled_log_is_read_or_refused_cleanly(replay, described, replayed, edits):
    text = table()
    for place, inserted in edits:
        text = text[:place] + inserted + text[place + 1 :]
    Path("log.csv").write_text(text, "utf-8")
    with contextlib.suppress(coldloop.InputError):
        rows = np.array([[time, *row] for time, row in Measurements([Path("log.csv")], *described)])
        assert (np.diff(rows[:, 0]) > 0).all()
        # The controller is run once for each pattern of steps and missing values.
        pattern = np.unique(np.diff(rows[:, 0])).tobytes(), np.isnan(rows).any(axis=0).tobytes()
        if pattern not in replayed:
            replayed.add(pattern)
            assert replay(text).time.tolist() == rows[:, 0].tolist()


@pytest.mark.parametrize("controller", ["ignorant", "industrial"])
def test_a_controller_that_diagnoses_nothing_warns_and_fails_only_if_strict(write, controller):
    log, described = write("log.csv", table()), write("map.toml", MAP)
    with pytest.warns(UserWarning, match="Nothing could be tested"):
        assert coldloop.replay(log, described, controller).passed
    assert not coldloop.replay(log, described, controller, strict=True).passed


def test_a_diagnosis_that_lacks_its_signals_does_not_pass(replay):
    assert replay(table()).passed
    assert not replay(table(), re.sub("T_gc_out.*", "", MAP)).passed


def test_a_diagnosis_key_that_appears_late_is_logged(write):
    class Late:
        def __init__(self):
            self.diagnosis = {"early": 1.0}

        def step(self, time, measured):
            if time >= 130:
                self.diagnosis["late"] = time
            return {}

    result = coldloop.replay(write("log.csv", table()), write("map.toml", MAP), Late)
    assert result["late"] == pytest.approx([np.nan] * 30 + list(range(130, 140)), nan_ok=True)
    assert result["early"].tolist() == [1] * 40


DANFOSS = 'Time;Sgc [°C];Pgc [barg];Sgc reference [°C];Sc3;Fan speed [%];Door "A" #1\n' + "".join(
    f"14.07.2025 12:00:{k:02};28,5;80;25;2{k % 2};55;1\n" for k in range(30)
)


def test_without_a_map_a_draft_is_written_that_works(command, write):
    write("pack 1.csv", DANFOSS)
    done = command("replay", "pack 1.csv")
    assert done.returncode == 0 and "replay 'pack 1.csv' --map pack-1.map.toml" in done.stdout
    text = Path("pack-1.map.toml").read_text("utf-8")
    assert tomllib.loads(text)["signals"] == {
        "p_gc": {"column": "Pgc [barg]", "unit": "barg"},
        "T_gc_out": {"column": "Sgc [°C]", "unit": "°C"},
        "fan": {"column": "Fan speed [%]", "unit": "%"},
    }
    assert '# T_amb = { column = "Sc3", unit = "degC" }  # 20 to 21; the unit is a guess' in text
    assert r'# ... = { column = "Door \"A\" #1"' in text
    result = coldloop.replay("pack 1.csv", write("map.toml", text.replace("# T_amb =", "T_amb =")))
    assert [result[name][0] for name in ("T_gc_out", "T_amb", "fan")] == pytest.approx(
        [301.65, 293.15, 0.55]
    )


def test_a_draft_of_a_danfoss_history(write):
    columns = {
        "Cond. requested cap.": ("%", 60),
        "Cond. capacity": ("%", 55),
        "Sgc ctrl.": ("degc", 30),
        "Pgc reference": ("Bar", 79),
        "Pgc": ("Bar", 80),
        "Suction temp. To-MT": ("degc", -7),
        "Po-MT": ("Bar", 28),
        "Suction temp. To-LT": ("degc", -30),
        "Running capacity LT": ("%", 61),
    }
    units, values = zip(*columns.values(), strict=True)
    rows = [["Name", *(f"AK-PC 782A:   {name}" for name in columns)], ["Units", *units]]
    rows += [["Digital", *[0] * 9], ["Sample Rate", *["2 min"] * 9]]
    rows += [[f" 16:{2 * k:02}:00  14/07/2025", *values] for k in range(20)]
    log = write("log.csv", table(rows, "Store.csv,,Store,1752508798,120"))
    text = (draft := draft_map(log)).read_text("utf-8")
    assert "begins at 16:00:00" in text and "# 0 to" not in text
    result = coldloop.replay(log, draft, "pi")
    # CO2 boils at -30 °C under 14.278 bar.
    expected = {"T_gc_out": 303.15, "fan": 0.55, "lt_compressor": 0.61}
    expected |= {"p_gc": 81.013e5, "p_mt": 29.013e5, "p_lt": 14.278e5}
    assert tomllib.loads(text)["signals"].keys() == expected.keys()
    assert {name: result[name][0] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert "Dropped" not in result.attributes["notes"]


@pytest.mark.parametrize("is_joined", [False, True])
def test_a_draft_of_points_that_are_exported_one_by_one(write, is_joined):
    texts = []
    for point, value in (("Sgc", 30), ("Outside$20air", 25)):
        rows = [(f"14-Jul-25 1:0{k}:00 PM EDT", "{ok}", f"{value} °C") for k in range(5)]
        rows.append(("14-Jul-25 1:05:00 PM EDT", "{fault}", "-327 °C"))
        texts.append(f"history:Store/{point}\n\n" + table(rows, "Timestamp,Status,Value"))
    for k, text in enumerate(["".join(texts)] if is_joined else texts):
        write(f"logs/{k}.csv", text)
    result = coldloop.replay("logs", draft_map("logs"), "pi")
    assert result["T_gc_out"] == pytest.approx([303.15] * 5 + [np.nan], nan_ok=True)
    assert result["T_amb"][0] == pytest.approx(298.15)


@pytest.mark.parametrize(("last", "suspects"), [(20.2, []), ("unavailable", [["T_amb"]])])
def test_a_sensor_that_is_logged_on_change_is_lost_only_if_the_log_says_so(replay, last, suspects):
    rows = [(10 * k, "Outlet", 28 + k % 3 / 10) for k in range(200)]
    rows += [(0, "Air", 20), (100, "Air", 20.1), (130, "Air", last)]
    described = MAP.partition("p_gc")[0] + 'T_amb = { column = "Air", unit = "degC" }'
    result = replay(table(sorted(rows), "t,Tag,Value"), described)
    assert [finding["suspects"] for finding in result.findings] == suspects


def test_a_draft_replaces_nothing(write):
    log, edited = write("log.csv", DANFOSS), write("log.map.toml", "mine")
    assert draft_map(log).name != edited.name and edited.read_text() == "mine"
    with pytest.raises(coldloop.InputError, match="is the log itself"):
        draft_map(log, out=log, force=True)


def test_a_draft_of_a_long_log_finds_tags_that_come_late(write):
    rows = [(k, "Rack/Outdoor temp", 20, "degC") for k in range(2500)]
    rows += [(k, "Rack/T_gc_out", 82.4, "°F") for k in range(2500)]
    log = write("log.csv", table(rows, "time,tag,value,unit"))
    result = coldloop.replay(log, draft_map(log), "pi")
    assert (result["T_gc_out"][-1], result["T_amb"][-1]) == pytest.approx((301.15, 293.15))


def test_a_draft_of_an_exported_run_takes_the_measurements(simulate):
    log = coldloop.export(simulate("steady", changes={"duration": 20}).file, out="log.csv")
    signals = tomllib.loads(draft_map(log).read_text("utf-8"))["signals"]
    assert len(signals) == 23
    assert all(re.match(f"(measured|command)/{name}", s["column"]) for name, s in signals.items())


@pytest.mark.parametrize("count", [180, 1440])
def test_identify_takes_a_log_of_a_row_a_minute(write, count):
    random = np.random.default_rng(1)
    valve, pressure = random.uniform(20, 80, count), np.full(count, 35.0)
    for k in range(1, count):
        pressure[k] = 35 + 0.7 * (pressure[k - 1] - 35) + 0.05 * (valve[k - 1] - 50)
    times = 60 * np.arange(count) + random.integers(-1, 2, count)
    write("log.csv", table(zip(times, pressure.round(1), valve, strict=True), "t,p [bar],v [%]"))
    signals = '[signals]\np_rec = { column = "p" }\nhp_valve = { column = "v" }\n'
    write("map.toml", MAP.partition("[signals]")[0] + signals)
    model = coldloop.identify("log.csv", "map.toml")["receiver"]
    assert model.sample_time == 60 and model.fit["p_rec"] > 0.9
    assert model.poles[0] == pytest.approx(0.7, abs=0.03)
    with pytest.raises(coldloop.InputError, match="needs --map"):
        coldloop.identify("log.csv")
