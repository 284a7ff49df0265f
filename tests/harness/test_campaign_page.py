"""The pages of a campaign and of a search: their commands repeat the runs, and their axes are true."""

import html
import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import coldloop
from harness._cli import app
from harness._commands.campaign import runs
from harness._present.rendering import on_one_scale

CAMPAIGN = """format = 1
scenario = "level-reads-low.toml"
[set]
duration = "2 min"
faults.0.start = 10
kpis.top = { signal = "level", statistic = "highest" }
expect = [{ kpi = "top", max = "1.5 m" }]
"""


def commands_in(page):
    found = re.findall(r'<div class="command"><pre>(.*?)</pre>', page.read_text("utf-8"), re.DOTALL)
    return list(map(html.unescape, found))


def plots_in(page):
    found = re.findall(r'<script type="application/json">(.*?)</script>', page.read_text("utf-8"))
    return list(map(json.loads, found))


def repeated(command):
    done = CliRunner().invoke(app, [*shlex.split(command)[1:], "--json"], catch_exceptions=False)
    return done.exit_code, json.loads(done.stdout)


def test_each_listed_run_is_repeated_by_its_command(tank, write):
    sweep = '[sweep]\n"faults.0.size" = ["-1 cm", "-0.5 m", "-10 cm"]\ndescription = ["it\'s $1"]'
    result = coldloop.campaign(write("c.toml", CAMPAIGN + sweep), jobs=1)
    page, tops = result.folder / "report.html", result.table["top"].tolist()
    headline, *listed = commands_in(page)
    assert headline == listed[0] and len(listed) == 4  # the shared fault-free run is there once
    again = [repeated(command) for command in listed]
    assert [status for status, _ in again] == [1, 0, 0, 0]
    assert [told["kpis"]["top"] for _, told in again] == sorted({*tops}, reverse=True)
    (trace,) = plots_in(page)[0]["data"]
    assert trace["x"] == pytest.approx([-0.5, -0.1, -0.01])
    assert trace["text"][0].endswith("at -0.5 m")


def test_a_long_list_keeps_the_worst_and_narrow_bins_stay_apart(tank, write, monkeypatch):
    monkeypatch.setattr(runs, "MOST_RUNS", 2)
    drawn = '[sample]\n"parameters.area" = { low = 1.7701, high = 1.7709 }'
    text = "samples = 10\nfault_free = false\n" + CAMPAIGN + drawn
    result = coldloop.campaign(write("c.toml", text), jobs=1)
    page = result.folder / "report.html"
    assert "The worst 2 of 10 runs" in page.read_text("utf-8")
    assert repeated(commands_in(page)[0])[1]["kpis"]["top"] == result.table["top"].max()
    (trace,) = plots_in(page)[0]["data"]
    ends = [float(end) for text in trace["text"] for end in re.findall(r"1\.770\d*", text)]
    assert ends == sorted(result.table["parameters.area"])


def test_a_loss_is_repeated_against_the_controllers_own_fault_free_run(write):
    text = """format = 1
    scenario = "gas-cooler-step"
    controllers = ["industrial"]
    set = { duration = 200, faults.0.start = 20, expect = [{ kpi = "cop_loss", max = -1 }] }"""
    result = coldloop.campaign(write("c.toml", text), jobs=1)
    status, told = repeated(commands_in(result.folder / "report.html")[0])
    (verdict,) = told["runs"]["industrial"]["expectations"]
    assert status == 1 and verdict["margin"] == result.table["margin_0"][0]


@pytest.mark.parametrize(("limit", "status"), [("1.5 m", 1), ("2.5 m", 0)])
def test_the_page_of_a_search_repeats_its_worst_case(tank, write, limit, status):
    drawn = '[sample]\n"faults.0.size" = { low = "-60 cm", high = "-50 cm" }'
    result = coldloop.search(
        write("c.toml", CAMPAIGN.replace("1.5 m", limit) + drawn), budget=4, jobs=1
    )
    (command,) = commands_in(Path(result.folder, "report.html"))
    code, told = repeated(command)
    assert code == status
    assert told["expectations"][0]["margin"] == (result.broken or result.closest)[0].verdict.margin


def test_only_quantities_of_one_kind_share_an_axis():
    assert on_one_scale(["1 h", "30 min", 900]) == ([1, 0.5, 0.25], "h")
    assert on_one_scale(["5 degC", "7 °C"]) == ([5, 7], "°C")
    for values in (["5 K", "5 degC"], ["1 K", "1 bar"], ["fan", "1"], [{"kind": "step"}]):
        assert on_one_scale(values) is None
