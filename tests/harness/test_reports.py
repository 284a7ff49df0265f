import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import harness
from controllers import Ignorant
from harness._common.moments import duration
from harness._log.reader import Log
from harness._log.writer import LogWriter
from harness._present.schematic import schematic_of
from harness._present.story import headlines, story
from harness._read.plant.description import load_plant
from harness._read.scenario.faults import all_kinds

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = '</script><img src=x onerror="document.body.dataset.hacked=1"> & {{ 7*7 }}'

# Zooms the first plot and moves the slider, and notes what the rest of the page then shows.
PROBE = """<script>setTimeout(async () => {
  for (const section of all("details")) section.open = true;
  await drawVisiblePlots();
  const plots = [...document.querySelectorAll(".linked .js-plotly-plot")], notes = document.body.dataset;
  await Plotly.relayout(plots[0], {"xaxis.range": [1000, 1500]});
  notes.linked = [...new Set(plots.map(plot => String(plot._fullLayout.xaxis2.range)))];
  notes.fetched = performance.getEntriesByType("resource").length;
  const marked = () => [...document.querySelectorAll(".suspect.faulty > title")].map(t => t.textContent);
  notes.opening = marked();
  moment.value = 2000, moment.oninput();
  notes.truth = [...document.querySelectorAll(".truth")].map(text => text.textContent).join("");
  moment.value = 600, moment.oninput();
  notes.early = marked();
}, 1000)</script>"""


def in_browser(page, tmp_path):
    page.write_text(
        page.read_text("utf-8").replace("</body>\n</html>", PROBE + "</body></html>"), "utf-8"
    )
    quiet = "--disable-gpu --disable-quic --no-first-run"
    quiet += " --disable-background-networking --disable-component-update --disable-sync"
    command = [
        CHROMIUM,
        "--headless",
        *quiet.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--virtual-time-budget=20000",
    ]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    return subprocess.run(
        [*command, "--dump-dom", page.resolve().as_uri()],
        capture_output=True,
        text=True,
        timeout=200,
    ).stdout


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_report_draws_offline_zooms_together_and_keeps_text_as_text(tmp_path):
    changes = {"duration": 2500, "faults.0.start": 1200, "description": HOSTILE}
    runs = harness.compare("gas-cooler-step", set=changes)
    page = in_browser(runs.report, tmp_path)
    body = re.search(r"<body[^>]*>", page)[0]
    notes = dict(re.findall(r'data-(\w+)="(.*?)"', body))
    assert (notes["drawn"], notes["linked"], notes["fetched"]) == ("8", "1000,1500", "0")
    assert (notes["opening"], notes["early"]) == ("Gas cooler outlet sensor", "")
    outlet = runs["handling"]["true/T_gc_out"][2000] - 273.15
    assert float(notes["truth"].split()[1]) == pytest.approx(outlet, abs=0.15)
    assert "hacked" not in body and "&lt;/script&gt;&lt;img" in page and "{{ 7*7 }}" in page
    for words in (
        "Passed: 5 of 5",
        "in use (reconstructed)",
        "Pressure, bar",
        "before the fault",
        "coldloop run scenario.toml",
    ):
        assert words in page
    assert page.count('class="scatterlayer') > 15


def test_a_week_fits_in_8_mb_keeps_its_peaks_and_prices_the_fault():
    """The week is a short run repeated; one sample of it stands out."""
    files = []
    for faults in (False, True):
        short = Log(
            harness.run(
                "gas-cooler-step",
                Ignorant,
                set={"duration": 999, "faults.0.start": 100},
                faults=faults,
            ).file
        )
        week = short.attributes | {
            "scenario": short.attributes["scenario"].replace(
                "duration = 999.0", "duration = 604999.0"
            )
        }
        writer = LogWriter(Path(f"week-{faults}.h5"), week)
        writer.define(list(short.columns.values()))
        rows = np.column_stack([short.read(path) for path in short.columns])
        for k in range(605):
            rows[:, 0], rows[500, 1] = np.arange(1000) + 1000 * k, 133e5 if k == 300 else 82e5
            writer.append(rows)
        writer.finish("complete")
        files.append(writer.path)
    page = harness.report(files)
    assert page.stat().st_size < 8e6
    assert all(
        words in page.read_text("utf-8")
        for words in ("COP by ambient", "Energy by day", "the fault cost")
    )
    assert max(harness.Result(files[1]).plot("p_gc").data[0].y) == pytest.approx(133)


def test_the_analyses_of_the_thesis_are_shown(simulate):
    run = simulate("gas-cooler-methods", "rls-em", {"duration": 6500})
    page = harness.report(run, out="report.html").read_text("utf-8")
    for words in (
        "ARMAX whitening",
        "<td>−residual_h</td>",
        "ROC, sample by sample",
        "by the Kalman filter",
    ):
        assert words in page


def test_the_first_screen_says_who_found_the_fault(simulate):
    changes = {"duration": 2500, "faults.0.start": 1200}
    runs = [simulate("gas-cooler-step", name, changes) for name in ("ignorant", "handling")]
    figures = headlines(runs)
    assert len(figures) == 5 and figures["Fault found after"][0] == "not found"
    lanes = dict(story(runs, schematic_of(runs))["lanes"])
    assert [(e.start, e.stop) for e in lanes["Fault"]] == [(1200, 2500)] and not lanes["Ignorant"]
    (action,) = [event for event in lanes["Handling"] if event.kind == "action"]
    assert action.start == 1200 + runs[1].kpis["latch_delay"]


def test_an_alarm_with_the_wrong_suspect_has_not_found_the_fault(simulate):
    class Mistaken:
        def __init__(self):
            self.findings, self.diagnosis = [], {}

        def step(self, time, measured):
            self.diagnosis["alarm"] = time >= 30
            self.findings += [{"suspects": ["fan"]}] * (time == 30)
            return {}

    run = simulate("gas-cooler-step", Mistaken, {"duration": 40, "faults.0.start": 20})
    assert run.kpis["detection_delay"] == 10
    assert headlines([run])["Fault found after"] == ["not found"]


@pytest.mark.parametrize("plant", ["booster", "store"])
def test_every_target_of_a_fault_has_its_place_in_the_schematic(plant, write):
    run = harness.run(write("s.toml", f'format = 1\nplant = "{plant}"\nduration = 2'), Ignorant)
    described, schematic = load_plant(plant, Path()), schematic_of([run])
    targets = {target for kind in all_kinds() for target in kind.targets(described)}
    assert {name for name in targets if schematic.index_of(name) is None} <= {"night_cover"}


def test_a_foreign_plant_has_no_schematic_and_its_own_headlines(heater):
    own = {
        "kpis.warmest": {"signal": "true/T", "statistic": "highest", "description": "Warmest water"}
    }
    run = harness.run(heater, set=own)
    assert schematic_of([run]) is None and "Warmest water" in headlines([run])
    assert "Gas cooler" not in harness.report(run).read_text("utf-8").split("<script>")[0]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(8.5, "8.5 s"), (3600, "1 h"), (7562, "2 h 6 min"), (86430, "1 d"), (-150, "−2 min 30 s")],
)
def test_durations_in_words(seconds, words):
    assert duration(seconds) == words


def test_a_failed_run_is_reported_as_failed(heater):
    for moment in (0, 700):
        with pytest.raises(harness.SimulationError) as error:
            harness.run(heater, set={"parameters.fail_at": moment})
        assert "the fuse has blown" in harness.report(error.value.file).read_text("utf-8")


def test_what_is_not_a_run_is_refused(write):
    with pytest.raises(harness.InputError, match="not a readable HDF5 file"):
        harness.report(write("notes.h5", "hello"))
