import html
import json
import os
import re
import shlex
import shutil
import subprocess
import urllib.parse
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import coldloop
from controllers import Ignorant
from harness._cli import app
from harness._cli.terminal import as_json
from harness._common.moments import duration, moment
from harness._log.columns import Column
from harness._log.reader import Log
from harness._log.writer import LogWriter
from harness._present.headlines import headlines
from harness._present.panels import sections
from harness._present.rendering import render
from harness._present.schematic import schematic_of
from harness._present.story import story
from harness._present.summary import outcome
from harness._present.timelines import timelines
from harness._read.plant.description import load_plant
from harness._read.scenario.faults import all_kinds

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = '</script><img src=x onerror="document.body.dataset.hacked=1"> & {{ 7*7 }}'
CHANGES = {"duration": 2500, "faults.0.start": 1200}

# Uses the page as a reader would, and notes what it then shows.
PROBE = """<pre id="notes"></pre><script>setTimeout(async () => {
  const notes = {}, texts = (...where) => all(...where).map(each => each.textContent);
  const pause = () => new Promise(done => setTimeout(done, 200));
  %s
  notes.fetched = performance.getEntriesByType("resource").length;
  notes.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  document.getElementById("notes").textContent = JSON.stringify(notes);
}, 1000)</script>"""
REPORT_PROBE = """
  const plots = () => all(".linked .js-plotly-plot"), marked = () => texts("#schematic .suspect.faulty > title");
  await Plotly.relayout(plots()[0], {"xaxis.range": [1190, 1270]});
  for (const section of all("details")) section.open = true;
  await drawVisiblePlots(), await pause();
  notes.plots = plots().length;
  notes.ticks = [...new Set(plots().map(plot => String(texts(".xtick", plot))))];
  notes.drags = [...new Set(all(".js-plotly-plot").map(plot => plot._fullLayout.dragmode))];
  notes.cut_off = all("table").filter(table => table.getBoundingClientRect().right > innerWidth).length;
  Plotly.Fx.hover(plots()[0], {xval: 1234}), await pause();
  notes.hover = texts(".hovertext .nums", plots()[0]);
  notes.opening = marked();
  moment.value = 2000, moment.oninput();
  notes.truth = texts("#schematic .truth").join("");
  notes.clock = clock.textContent, notes.happening = happening.textContent;
  moment.value = 600, moment.oninput();
  notes.early = marked();
"""


def in_browser(page, tmp_path, probe):
    """The page and the probe's notes, in the narrowest window that Chromium has."""
    page.write_text(
        page.read_text("utf-8").replace("</body>\n</html>", PROBE % probe + "</body></html>"),
        "utf-8",
    )
    quiet = "--disable-gpu --disable-quic --no-first-run"
    quiet += " --disable-background-networking --disable-component-update --disable-sync"
    command = [
        CHROMIUM,
        "--headless",
        *quiet.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--window-size=390,800",
        "--virtual-time-budget=20000",
    ]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    dom = subprocess.run(
        [*command, "--dump-dom", page.resolve().as_uri()],
        capture_output=True,
        text=True,
        timeout=200,
    ).stdout
    return dom, json.loads(html.unescape(re.search(r'<pre id="notes">(.*?)</pre>', dom)[1]))


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_report_draws_offline_zooms_together_and_keeps_text_as_text(tmp_path):
    runs = coldloop.compare("gas-cooler-step", set=CHANGES | {"description": HOSTILE})
    page, notes = in_browser(runs.report, tmp_path, REPORT_PROBE)
    assert (notes["fetched"], notes["overflow"], notes["cut_off"]) == (0, 0, 0)
    assert notes["plots"] > 15 and notes["drags"] == [False]
    (ticks,) = notes["ticks"]
    assert ticks.startswith("0:20:00,") and "0:21:00" in ticks
    assert notes["hover"] and all(" °C at 0:20:3" in label for label in notes["hover"])
    assert (notes["opening"], notes["early"]) == (["Gas cooler outlet sensor"], [])
    outlet, error = (runs["handling"][name][2000] for name in ("true/T_gc_out", "T_gc_out_bias"))
    assert float(notes["truth"].split()[1]) == pytest.approx(outlet - 273.15, abs=0.06)
    assert notes["clock"] == "0:33:20" and "K too low" in notes["happening"]
    assert f"at this time: −{-error:.1f} K" in notes["happening"]
    assert "hacked" not in re.search(r"<body[^>]*>", page)[0]
    assert "&lt;/script&gt;&lt;img" in page and "{{ 7*7 }}" in page
    for words in (
        "Passed: 5 of 5",
        "in use (reconstructed)",
        "Pressure, bar",
        "before the fault",
        "coldloop run scenario.toml",
    ):
        assert words in page


MOMENTS = {
    0: "0:00:00",
    8.5: "0:00:08.5",
    59.9999: "0:01:00",
    5095: "1:24:55",
    -30: "−0:00:30",
    200000.25: "2 d 7:33:20.25",
    1_700_000_000: "2023-11-14 22:13:20 UTC",
}


def test_moments_in_words():
    assert {seconds: moment(seconds) for seconds in MOMENTS} == MOMENTS


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_any_page_sorts_its_tables_and_writes_moments_as_python_does(tmp_path, write):
    cells = "<td>9 K</td>", "<td></td>", '<td data-sort="600">10 min</td>', "<td>−12 K</td>"
    table = '<table class="sortable"><tr><th>Margin</th></tr><tr>' + "<tr>".join(cells) + "</table>"
    page = render("base.html", title="t").replace("</h1>", f"</h1>{table}", 1)
    probe = f"""notes.moments = {list(MOMENTS)}.map(momentText);
      notes.orders = [1, 2].map(() => (all("th")[0].click(), texts("td")));"""
    _, notes = in_browser(write("page.html", page), tmp_path, probe)
    assert notes["moments"] == list(MOMENTS.values())
    assert notes["orders"] == [["−12 K", "9 K", "10 min", ""], ["10 min", "9 K", "−12 K", ""]]


@pytest.mark.parametrize("step", [5, pytest.param(1, marks=pytest.mark.nightly)])
def test_a_week_fits_in_8_mb_keeps_its_peaks_and_prices_the_fault(step):
    """The week is a short run repeated; one sample of it stands out."""
    files = []
    for faults in (False, True):
        short = Log(
            coldloop.run(
                "gas-cooler-step",
                Ignorant,
                set={"duration": 1000 - step, "step": step, "faults.0.start": 100},
                faults=faults,
            ).file
        )
        week = short.attributes | {
            "scenario": short.attributes["scenario"].replace(
                f"duration = {1000 - step}.0", f"duration = {605_000 - step}.0"
            )
        }
        writer = LogWriter(Path(f"week-{faults}.h5"), week)
        writer.extend(list(short.columns.values())[1:])
        rows = np.column_stack([short.read(path) for path in short.columns])
        rows = np.tile(rows, (55, 1))
        for k in range(11):
            rows[:, 0] = np.arange(0, 55_000, step) + 55_000 * k
            rows[500, 1] = 133e5 if k == 5 else 82e5
            writer.append(rows)
        writer.finish("complete")
        files.append(writer.path)
    page = coldloop.report(files)
    assert page.stat().st_size < 8e6
    assert all(
        words in page.read_text("utf-8")
        for words in ("COP by ambient", "Energy by day", "the fault cost")
    )
    assert max(coldloop.Result(files[1]).plot("p_gc").data[0].y) == pytest.approx(133)


def test_the_analyses_of_the_thesis_are_shown(simulate):
    run = simulate("gas-cooler-methods", "rls-em", {"duration": 6500})
    page = coldloop.report(run, out="report.html").read_text("utf-8")
    for words in (
        "ARMAX whitening",
        "<td>−residual_h</td>",
        "ROC, sample by sample",
        "by the Kalman filter",
    ):
        assert words in page


def test_the_first_screen_says_who_found_the_fault(simulate):
    runs = [simulate("gas-cooler-step", name, CHANGES) for name in ("ignorant", "handling")]
    figures = headlines(runs)
    assert len(figures) == 5 and figures["Fault found after"][0] == "not found"
    lanes = dict(story(runs, schematic_of(runs))["lanes"])
    (fault,) = lanes["Fault: Gas cooler outlet sensor (T_gc_out), step"]
    assert (fault.start, fault.stop) == (1200, 2500) and not lanes["ignorant"]
    (action,) = [event for event in lanes["handling"] if event.kind == "action"]
    assert action.start == 1200 + runs[1].kpis["latch_delay"]


def alarming(suspects):
    """A controller that is in alarm from 30 s on, and then names these suspects, if any."""

    class Alarming:
        def __init__(self):
            self.diagnosis = {}
            if suspects:
                self.findings = []

        def step(self, time, measured):
            self.diagnosis["alarm"] = time >= 30
            if suspects and time == 30:
                self.findings.append({"suspects": suspects})
            return {}

    return Alarming


def heater_run(heater, controller, *targets, **changes):
    faults = [
        {"kind": "freeze" if t == "T" else "stuck", "target": t, "start": 20} for t in targets
    ]
    return coldloop.run(heater, controller, set={"duration": 40, "faults": faults} | changes)


@pytest.mark.parametrize(
    ("targets", "suspects", "words"),
    [
        (["T"], ["T", "power"], "10 s"),
        (["T"], ["power", "T"], "wrong first suspect"),
        (["T"], ["power"], "not found"),
        (["T"], None, "10 s, by an alarm alone"),
        (["T", "power"], ["T", "power"], "10 s, 1 of 2"),
    ],
)
def test_only_the_first_suspect_earns_credit(heater, targets, suspects, words):
    run = heater_run(heater, alarming(suspects), *targets)
    assert headlines([run])["Fault found after"] == [words]


def test_an_alarm_that_outlasts_its_fault_is_explained(heater):
    run = heater_run(heater, alarming(None), "T", duration=1100, **{"faults.0.stop": 50})
    assert (run.kpis["false_alarms"], run.kpis["false_alarm_time"]) == (0, 50)
    assert "the alarm stayed on after the fault ended, from 0:00:50 to the end" in outcome(run)
    assert "stayed on" not in outcome(heater_run(heater, alarming(None), "T", duration=1100))


def test_an_expectation_that_was_not_judged_is_on_the_first_screen(simulate):
    expect = [{"kpi": "cop", "min": 0}, {"kpi": "cop_loss", "max": 0.1}]
    changes = {"duration": 40, "faults.0.start": 20, "expect": expect}
    page = coldloop.report(simulate("gas-cooler-step", "ignorant", changes), out="report.html")
    top = page.read_text("utf-8").partition('<div class="headlines">')[0]
    assert "1 of 2 expectations hold; 1 not judged" in top and "Not judged:</b> cop_loss" in top
    assert "Passed" not in top


def test_the_part_at_fault_comes_first_with_its_limit(simulate):
    changes = {"duration": 120, "faults.0.start": 10, "parameters.T_freezer_limit": "-22 degC"}
    changes |= {"expect": [{"signal": "T_freezer_2", "max": "-15 degC", "start": 60}]}
    run = simulate("store-door-open", "ignorant", changes)
    heading, (goods, air, _) = next(iter(sections([run], schematic_of([run])).items()))
    assert (heading, goods.title) == ("At fault: Freezer 2", "Goods in freezer 2")
    assert [limit.label for limit in goods.limits] == ["limit, -22 °C"]
    assert air.traces[0].path == "true/T_freezer_2"
    assert [(limit.label, limit.start) for limit in air.limits] == [("expected ≤ -15 °C", 60)]
    warmest = run["T_goods"][:, 7].max() - 273.15
    assert headlines([run])["Warmest goods in freezer 2 (limit -22 °C)"] == [f"{warmest:.1f} °C"]


def test_a_compressor_that_never_starts_is_shown_standing_still(simulate):
    run = simulate("store-no-start", "ignorant", {"duration": 5, "expect": []})
    plots = timelines([run], sections([run], schematic_of([run])))
    (panel, figure), *_ = plots["At fault: MT compressor 2"]
    assert panel.title == "True speed of mt_compressor_2" and not figure["data"][0]["y"].any()


def test_a_rack_of_any_size_is_drawn_from_its_own_signals():
    groups = {"mt": 11, "lt": 1}
    paths = [f"command/{g}_compressor_{i + 1}" for g, count in groups.items() for i in range(count)]
    paths += [f"measured/T_cooler_{i + 1}" for i in range(14)]
    columns = [Column(path, "1", "") for path in ("measured/p_gc", "measured/T_gc_out", *paths)]
    writer = LogWriter(Path("rack.h5"), {"scenario": ""})
    writer.extend([*columns, Column("true/speeds", "1", "", width=12)])
    writer.append(np.array([[time, *[1] * len(columns), *range(12)] for time in (0.0, 1.0)]))
    writer.finish("complete")
    run = coldloop.Result("rack.h5")
    parts = {part.title: (part.x, part.y) for part in schematic_of([run]).parts}
    assert {"MT compressor 11", "LT compressor 1", "Cooler 14"} <= set(parts)
    assert "IT compressors" not in parts and len(set(parts.values())) == len(parts)
    speeds = {t.name: t.y[0] for t in run.plot().data if "_compressor_" in t.name}
    assert (speeds["mt_compressor_4"], speeds["lt_compressor_1"], len(speeds)) == (3, 11, 12)


class Flagging:
    """Flags a gas loop while the pressure is high, and suspects its sensor."""

    def __init__(self):
        self.diagnosis, self.findings = {}, []

    def step(self, time, measured):
        self.diagnosis = {"gas_loop": measured["p_gc"] > 90e5, "accommodating": time >= 3}
        self.findings += [{"suspects": ["p_gc"], "since": 2}] * (time == 3)
        return {}


def replay_of(write, pressures):
    rows = "".join(f"{time},{pressure}\n" for time, pressure in enumerate(pressures))
    columns = 'time = { column = "t", unit = "s" }\nsignals.p_gc = { column = "p", unit = "bar" }'
    log, described = write("log.csv", f"t,p\n{rows}"), write("m.toml", f"format = 1\n{columns}")
    return coldloop.replay(log, described, Flagging)


@pytest.mark.parametrize(("last", "ending"), [(80, "ended at 0:00:06"), (95, "had not ended")])
def test_a_replay_says_what_was_found_since_when_and_whether_it_ended(write, last, ending):
    run = replay_of(write, [80, 95, 80, 80, 95, 95, last])
    assert outcome(run) == (
        f"suspects p_gc since 0:00:02 (not cleared); 2 gas loops from 0:00:01 (the last {ending})"
    )
    page = coldloop.report(run).read_text("utf-8").partition("<script>")[0]
    assert "Found: a suspected fault in p_gc; 2 gas loops" in page
    assert "would act" in page and not re.search("[Aa]cting|controller acts|Complete", page)


def test_the_commands_on_the_page_repeat_its_runs(heater, write):
    changes = {"duration": 30, "faults.0.start": 10}
    runs = [
        coldloop.run("gas-cooler-step", "ignorant", set=changes, seed=7, faults=False),
        coldloop.run(heater, set={"duration": 20}),
    ]
    page = coldloop.report(runs).read_text("utf-8")
    for name, text in re.findall(r'download="(.*?)" href="data:[^,]*,(.*?)"', page):
        write(name, urllib.parse.unquote(text))
    commands = re.findall(r'class="command"><pre>coldloop (.*?)</pre>', page)
    for run, command in zip(runs, commands, strict=True):
        words = [*shlex.split(html.unescape(command)), "--out", "again.h5", "--force"]
        CliRunner().invoke(app, words, catch_exceptions=False)
        again = coldloop.Result("again.h5")
        assert again.signals == run.signals
        assert all(np.array_equal(again[path], run[path], equal_nan=True) for path in run.signals)


@pytest.mark.parametrize("plant", ["booster", "store"])
def test_every_target_of_a_fault_has_its_place_in_the_schematic(plant, write):
    run = coldloop.run(write("s.toml", f'format = 1\nplant = "{plant}"\nduration = 2'), Ignorant)
    described, schematic = load_plant(plant, Path()), schematic_of([run])
    targets = {target for kind in all_kinds() for target in kind.targets(described)}
    no_parts = {"night_cover", "supply", "controller", "superheat"}
    assert {name for name in targets if schematic.index_of(name) is None} <= no_parts


def test_a_foreign_plant_has_no_schematic_and_its_own_headlines(heater):
    own = {
        "kpis.warmest": {"signal": "true/T", "statistic": "highest", "description": "Warmest water"}
    }
    run = coldloop.run(heater, set=own)
    assert schematic_of([run]) is None and "Warmest water" in headlines([run])
    assert "Gas cooler" not in coldloop.report(run).read_text("utf-8").split("<script>")[0]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(8.5, "8.5 s"), (3600, "1 h"), (7562, "2 h 6 min"), (86430, "1 d"), (-150, "−2 min 30 s")],
)
def test_durations_in_words(seconds, words):
    assert duration(seconds) == words


def test_a_failed_run_is_reported_as_failed(heater):
    for time in (0, 700):
        with pytest.raises(coldloop.SimulationError) as error:
            coldloop.run(heater, set={"parameters.fail_at": time})
        assert "the fuse has blown" in coldloop.report(error.value.file).read_text("utf-8")


def test_what_is_not_a_run_is_refused(write):
    with pytest.raises(coldloop.InputError, match="not a readable HDF5 file"):
        coldloop.report(write("notes.h5", "hello"))


def test_a_runs_sentence_says_when_a_triggered_fault_began(tank):
    when = {"signal": "level", "above": "1.1 m"}
    changes = {"duration": 120, "faults.0.start": 0, "faults.0.when": when, "expect": []}
    run = coldloop.run(tank, set=changes)
    began = run.time[np.argmax(run["faults/level_step"] > 0)]
    assert began > 0 and outcome(run).startswith(f"step on level began at {moment(began)}")
    assert as_json(run)["fault_window"] == [began, 120]
