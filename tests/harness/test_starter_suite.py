"""`new --suite` and `new --examples`."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml

import coldloop
from harness._commands.regress.requirements import read_requirements

GAS_LOOPS = ["high-pressure-reads-high", "outlet-comes-loose", "outlet-reads-low"]


def test_it_is_green_for_handling_and_red_for_ignorant_in_the_gas_loops():
    suite = coldloop.new_suite("suite")
    regression = coldloop.regress(
        suite,
        subject="handling",
        against="ignorant",
        requirements=suite / "requirements.csv",
        strict=True,
        out="out",
    )
    assert regression.passed
    assert len(regression.cases) == 12
    assert {(each.status, each.note) for each in regression.requirements} == {("passed", "")}
    red = sorted(case.scenario for case in regression.against if case.is_red)
    assert red == [f"scenarios/{name}" for name in GAS_LOOPS]
    page = Path("out/report.html").read_text("utf-8")
    assert "handling · 12 scenarios" in page  # the banner's green is not the other's
    assert "Better than ignorant" in page and "Worse than ignorant" not in page


def test_every_scenario_keeps_the_safety_limits():
    suite = coldloop.new_suite("suite")
    safety = {name for name in read_requirements(suite / "requirements.csv") if "SAF" in name}
    for file in suite.glob("scenarios/*.toml"):
        if "duration" in tomllib.loads(file.read_text("utf-8")):
            assert safety < {each["requirement"] for each in coldloop.check(file)["expect"]}


def test_the_jobs_install_no_package_by_name_and_test_strictly():
    coldloop.new_suite(".")
    github = yaml.safe_load(Path(".github/workflows/coldloop.yml").read_text())
    steps = [step["run"] for step in github["jobs"]["requirements"]["steps"] if "run" in step]
    script = yaml.safe_load(Path(".gitlab-ci.yml").read_text())["coldloop"]["script"]
    assert steps[:2] == script
    assert re.fullmatch(r'pip install "\$\{COLDLOOP_SOURCE:\?[^}]*\}"', script[0])
    assert "--strict" in script[1].split()


def test_nothing_is_replaced_unasked(write):
    own = write("suite/.github/workflows/coldloop.yml", "mine")
    with pytest.raises(coldloop.InputError, match=r"coldloop\.yml: already exists"):
        coldloop.new_suite("suite")
    assert [file for file in Path("suite").rglob("*") if file.is_file()] == [own]

    pipeline = write("suite/.gitlab-ci.yml", "mine")
    with pytest.warns(UserWarning, match=r"include: coldloop\.gitlab-ci\.yml"):
        coldloop.new_suite("suite", force=True)
    assert pipeline.read_text() == "mine"
    assert own.read_text() != "mine"


def test_below_the_top_of_a_repository_it_says_where_the_jobs_belong(command):
    Path(".git").mkdir()
    done = command("new", "--suite", "tests/rack")
    assert done.returncode == 0
    assert "set their SUITE to tests/rack" in done.stderr


def test_the_examples_are_copied_and_an_edited_one_is_kept(command, write, request):
    assert command("new", "--examples").stdout == "examples\n"
    shipped = (request.config.rootpath / "examples/tank/Tank.mo").read_bytes()
    assert Path("examples/tank/Tank.mo").read_bytes() == shipped
    assert coldloop.new_examples() == Path("examples")  # again, as each page of the manual does

    edited = write("examples/tank/Tank.mo", "mine")
    Path("examples/deli/Deli.mo").unlink()
    with pytest.raises(coldloop.InputError, match=r"Tank\.mo: already exists"):
        coldloop.new_examples()
    assert edited.read_text() == "mine" and not Path("examples/deli/Deli.mo").exists()
    coldloop.new_examples(force=True)
    assert edited.read_bytes() == shipped and Path("examples/deli/Deli.mo").exists()


@pytest.mark.parametrize("arguments", [(), ("a", "--examples"), ("--suite", "a", "--examples")])
def test_new_writes_one_thing_at_a_time(command, arguments):
    done = command("new", *arguments)
    assert done.returncode == 2 and "give one of" in done.stderr
    assert not list(Path().iterdir())
