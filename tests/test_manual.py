"""The manual's examples run, its links lead somewhere, and what is generated is current."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*/*.md"))]


def blocks(page):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language not in ("shell", "text")]


def in_a_shell(line):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    return subprocess.run(["sh", "-c", line], capture_output=True, text=True, env=environment)


def needs_no_shell(line):
    return re.fullmatch(r"""coldloop [\w =.,:/+"'\[\]-]+( #.*)?""", line)


def assert_exits(done, status, block):
    assert done.returncode == status, f"{block}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem
)
def test_the_examples_run(page, write, processes):
    """In an empty folder. The README's commands start as a user's do; others skip the imports."""
    for language, text in blocks(page):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            write(named[1], text[named.end() :])
        elif language == "python":
            assert_exits(processes.python(text), 0, text)
        else:
            assert language == "sh", f"this block needs a file's name on its first line:\n{text}"
            for line in text.splitlines():
                if page != PAGES[0] and needs_no_shell(line):
                    done = processes.command(*shlex.split(line, comments=True)[1:])
                else:
                    done = in_a_shell(line)
                status = re.search(r"# exits (\d)", line)
                assert_exits(done, int(status[1]) if status else 0, line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert all(
        f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text("utf-8")
        for page in PAGES[1:]
    )


def test_the_reference_and_the_schema_are_current():
    for name, text in runpy.run_path(ROOT / "docs/generate_reference.py")["generated"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run `make docs`"
