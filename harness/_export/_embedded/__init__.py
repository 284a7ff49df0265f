"""The exporter that needs only pip and a C compiler: flatten, sort, write C, compile, pack."""

import shutil
import subprocess
import uuid
import zipfile
from pathlib import Path

import fmpy

from harness._errors import InputError
from harness._export._compiler import compiler_command
from harness._export._embedded._c_model import model_source
from harness._export._embedded._depth import too_deep
from harness._export._embedded._description import model_description
from harness._export._embedded._flatten import flatten
from harness._export._embedded._sorting import sort

RUNTIME = Path(__file__).parent / "runtime"
IDENTIFIER = "plant"
# These save a seventh of a step's time. The shipped models limit their own arguments and are tested
# against a strict build; in another, floor(x/49) could be 0 at x = 49.
_SHORT_CUTS = ["-freciprocal-math", "-DWITHIN_DOMAINS"]


def export(files: list[Path], name: str, folder: Path, is_shipped: bool = False) -> Path:
    """Export the model `name`, defined in the last of `files`, working in `folder`."""
    try:
        model = flatten(files, name, folder / "modelica")
        system = sort(model)
        source = model_source(model, system)
    except RecursionError:
        raise too_deep(files[-1]) from None
    guid = str(uuid.uuid5(uuid.NAMESPACE_OID, source))

    sources = folder / "sources"
    shutil.copytree(RUNTIME, sources)
    (sources / "model.h").write_text(f'#define MODEL_GUID "{guid}"\n{source}', encoding="utf-8")
    library = folder / (IDENTIFIER + fmpy.sharedLibraryExtension)
    _compile(sources / "fmu.c", library, _SHORT_CUTS if is_shipped else [])

    fmu = folder / f"{IDENTIFIER}.fmu"
    members = {
        "modelDescription.xml": model_description(model, system, IDENTIFIER, guid),
        f"binaries/{fmpy.platform}/{library.name}": library.read_bytes(),
    } | {f"sources/{file.name}": file.read_bytes() for file in sorted(sources.iterdir())}
    with zipfile.ZipFile(fmu, "w") as archive:
        for member, content in members.items():
            # ZipInfo's fixed date makes the same source give the same bytes.
            archive.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED)
    return fmu


def _compile(source: Path, library: Path, more_flags: list[str]) -> None:
    compiler = compiler_command()
    headers = Path(fmpy.__file__).parent / "c-code"
    # Without fused multiply-add, processors that have it give the same digits as those without.
    flags = [
        "-O3",
        "-std=c99",
        "-fno-math-errno",
        "-ffp-contract=off",
        "-fwrapv",
        "-fno-trapping-math",
        "-fvisibility=hidden",
    ]
    command = [*compiler, *flags, *more_flags, "-shared", "-fPIC", f"-I{headers}", source.name]
    try:
        done = subprocess.run(
            [*command, "-o", str(library), "-lm"], cwd=source.parent, capture_output=True, text=True
        )
    except OSError as error:
        raise InputError(
            f"cannot run the C compiler {compiler[0]!r} ({error.strerror}). "
            "Install gcc or clang, or name a compiler in the environment variable CC."
        ) from None
    if done.returncode:
        raise InputError(f"the C compiler {compiler[0]!r} failed:\n{done.stderr[-2000:]}")
