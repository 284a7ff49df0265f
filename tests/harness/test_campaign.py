import csv
import subprocess
import sys
import time
from pathlib import Path

import h5py
import pytest

import coldloop
from harness._commands.campaign.model import Campaign
from harness._commands.campaign.planning import Points
from harness._common.controller_names import ControllerSpec
from harness._common.text import read_toml

SWEEP = """format = 1
scenario = "gas-cooler-step"
controllers = ["ignorant", "handling"]
seeds = 2
[set]
duration = "1700 s"
faults.0.start = "1200 s"
[sweep]
"faults.0.size" = ["-5 K", "-0.01 K"]
"""


def test_a_sweep_is_paired_by_seed(write):
    result = coldloop.campaign(write("sweep.toml", SWEEP))
    table = result.table
    assert len(table["seed"]) == 2 * 2 * 2 * 2
    assert (
        len((result.folder / "runs.jsonl").read_text().splitlines()) == 12
    )  # the twins are shared
    row = (table["controller"] == "handling") & (table["seed"] == 2) & (table["with_faults"] == 1)
    alone = coldloop.run("gas-cooler-step", seed=2, set={"duration": 1700, "faults.0.start": 1200})
    assert table["cop"][row][0] == pytest.approx(alone.kpis["cop"], rel=1e-12)
    assert table["faults.0.size"][row].tolist() == [-5, -0.01]
    assert table["cop_recovered"][row][0] > 0.9
    assert result.summary["Detection probability"] == {
        "ignorant": "0 % (0 to 84.2)",
        "handling": "50 % (1.26 to 98.7)",
    }
    assert result.summary["Fault-free hours"]["handling"] == "0.944"
    with (
        h5py.File(result.folder / "results.h5") as file,
        (result.folder / "results.csv").open() as stream,
    ):
        assert file["cop"][:].tolist() == [float(line["cop"]) for line in csv.DictReader(stream)]
    page = (result.folder / "report.html").read_text("utf-8")
    assert all(
        words in page
        for words in ("against faults.0.size", "ROC of", "per 1,000 h", "paired by seed", "d′")
    )


def test_failed_runs_do_not_stop_it_and_text_stays_text(command, heater, write):
    write(
        "c.toml",
        'format = 1\nscenario = "warm-up"\n[sweep]\n"parameters.crash_at" = [5, 1e9]\ndescription = ["=1+1"]',
    )
    assert command("campaign", "c.toml", "--out", "out").returncode == 3
    with Path("out/results.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["status"] for row in rows] == ["failed", "complete"]
    assert "SIGSEGV" in rows[0]["error"] and rows[0]["description"] == "'=1+1"


def test_a_killed_campaign_resumes(heater, write):
    write("c.toml", 'format = 1\nscenario = "warm-up"\nseeds = 40\n')
    process = subprocess.Popen(
        [sys.executable, "-m", "harness", "campaign", "c.toml", "--out", "out", "--jobs", "1"]
    )
    journal = Path("out/runs.jsonl")
    while not journal.exists() or journal.read_text().count("\n") < 5:
        assert process.poll() is None
        time.sleep(0.01)
    process.kill()
    process.wait()
    finished = journal.read_text().count("\n")
    journal.write_text(journal.read_text() + '{"key": "torn')
    result = coldloop.campaign("c.toml", out="out")
    assert 5 <= result.reused == finished < 40
    assert journal.read_text().count("\n") == 40 == len(result.table["seed"])

    write("c.toml", 'format = 1\nscenario = "warm-up"\nset.duration = 10\n')
    with pytest.raises(coldloop.InputError, match="another campaign"):
        coldloop.campaign("c.toml", out="out")


def test_the_results_of_an_earlier_release_are_kept_apart(heater, write):
    write("c.toml", 'format = 1\nscenario = "warm-up"\nset.duration = 10\n')
    write("out/runs.jsonl", '{"key": "0123456789abcdef0123", "status": "complete"}\n')
    write("out/results.csv", "old")
    with pytest.warns(UserWarning, match="another version of coldloop are now in out.earlier"):
        assert coldloop.campaign("c.toml", out="out").reused == 0
    assert Path("out/earlier/results.csv").read_text() == "old"
    assert coldloop.campaign("c.toml", out="out").reused == 1


def test_a_bad_point_is_refused_before_any_run(write):
    with pytest.raises(coldloop.InputError, match=r"faults\.0\.size = 1 bar.*wrong dimension"):
        coldloop.campaign(write("c.toml", SWEEP.replace("-0.01 K", "1 bar")), out="out")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "file",
    sorted((Path(__file__).parents[2] / "scenarios/campaigns").glob("*.toml")),
    ids=lambda f: f.stem,
)
def test_the_shipped_campaigns_are_valid(file):
    points = Points(Campaign.model_validate(read_toml(file)), file)
    assert len([job for point in points for job in point.plan.jobs({})]) > 1


@pytest.mark.parametrize("edited", ["gains.py", "lib/deep.py", "data/k.txt", "option.csv"])
def test_it_does_not_resume_after_an_edit_to_a_file_of_the_controller(heater, write, edited):
    write("own.py", "import gains\nclass Own:\n    def step(self, time, measured): return {}")
    write(
        "gains.py", "def later():\n    from lib import deep\n    return open(join('data', 'k.txt'))"
    )
    write("lib/deep.py", "")
    write("data/k.txt", "1")
    write("option.csv", "1")
    write("c.toml", 'format = 1\nscenario = "warm-up"\nset.control.options.table = "option.csv"')

    def keys():
        fresh = Campaign.model_validate(read_toml(Path("c.toml")))
        (point,) = Points(fresh, Path("c.toml"), [ControllerSpec.of("own.py:Own")])
        return [job.key for job in point.plan.runs.values()]

    before = keys()
    write("unrelated.py", "")
    assert keys() == before
    write(edited, "2")
    assert [old == new for old, new in zip(before, keys(), strict=True)] == [True, False]
