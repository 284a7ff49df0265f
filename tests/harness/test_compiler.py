"""Building where there is no C compiler, and for other platforms."""

import struct
import sys
from pathlib import Path

import numpy as np
import pytest

import coldloop
from harness._fmu import compiler as _compiler
from harness._fmu.export.embedded.binaries import _universal
from harness._fmu.fmi.fmu import Fmu, FmuFailure

DECAY = """model M
  output Real x(start = 1, fixed = true);
equation
  der(x) = -x;
  assert(x > 0.2, "below 20 % of tank #1, %s");
end M;"""


@pytest.fixture
def no_compiler(monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))


def after(fmu, seconds):
    with Fmu(Path(fmu)) as running:
        running.initialize({}, 1e-9)
        running.step(0, seconds)
        return running.port(["x"]).read()[0]


def test_zig_builds_a_model_and_an_fmus_sources(no_compiler, write, repack):
    assert _compiler.is_zig(_compiler.compiler_command())
    coldloop.build("M", source=write("M.mo", DECAY), out="m.fmu")
    assert after("m.fmu", 1) == pytest.approx(np.exp(-1))
    assert after(repack("m.fmu", without="binaries"), 1) == pytest.approx(np.exp(-1))


def test_without_zig_either_the_error_says_how_to_get_it(no_compiler, monkeypatch, write):
    monkeypatch.setattr(_compiler, "_zig", lambda: None)
    for platforms in (False, True):
        with pytest.raises(coldloop.InputError, match="pip install ziglang"):
            coldloop.build("M", source=write("M.mo", DECAY), platforms=platforms)


def test_openmodelica_is_not_replaced_in_silence():
    with pytest.raises(coldloop.InputError, match="only the embedded exporter"):
        coldloop.build(exporter="openmodelica", platforms=True)


def test_a_windows_path_in_cc_keeps_its_backslashes(monkeypatch):
    monkeypatch.setenv("CC", r'C:\tools\ccache.exe "C:\Program Files\clang.exe" -m64')
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(_compiler.shutil, "which", lambda _: None)
    expected = [r"C:\tools\ccache.exe", r"C:\Program Files\clang.exe", "-m64"]
    assert _compiler.compiler_command() == expected


def test_a_universal_library_holds_each_part_on_a_page_of_its_own():
    parts = [struct.pack("<3I", 0xFEEDFACF, cpu, 3) + b"code" * 5000 for cpu in (7, 12)]
    whole = _universal(parts)
    assert whole[:8].hex() == "cafebabe00000002"
    for number, part in enumerate(parts):
        cpu, _, start, size, bits = struct.unpack_from(">5I", whole, 8 + 20 * number)
        assert (cpu, start % 2**bits, whole[start : start + size]) == (part[4], 0, part)


@pytest.mark.parametrize("has_proxy", [True, False])
def test_a_message_arrives_whole_where_fmpy_cannot_format_it(has_proxy, monkeypatch, write):
    if not has_proxy:
        monkeypatch.setattr("harness._fmu.fmi.instance._proxy", lambda: None)
    with pytest.raises(FmuFailure, match=r"^below 20 % of tank #1, %s \(M.mo:5\)$"):
        after(coldloop.build("M", source=write("M.mo", DECAY)), 2)
