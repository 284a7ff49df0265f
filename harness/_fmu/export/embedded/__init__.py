"""The exporter that needs only pip: flatten, sort, write C, compile, pack."""

import contextlib
import shutil
import sys
import traceback
import uuid
import zipfile
from collections.abc import Iterator
from pathlib import Path

from harness._common.errors import InputError
from harness._fmu.export.embedded.binaries import compile_binaries
from harness._fmu.export.embedded.c_model import model_source
from harness._fmu.export.embedded.description import model_description
from harness._fmu.export.embedded.flatten import flatten
from harness._fmu.export.embedded.sorting import sort

RUNTIME = Path(__file__).parent / "runtime"
IDENTIFIER = "plant"


@contextlib.contextmanager
def too_deep_as_error(file: Path) -> Iterator[None]:
    """Each level of an expression takes several of Python's frames, so their limit is set here.

    It counts from the caller's frame, so that a model builds or not whoever asks.
    """
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(traceback.extract_stack()) + 2500)
    try:
        yield
    except RecursionError:
        raise InputError(
            f"{file}: is nested too deeply, or something in it is defined in terms of itself. "
            "Each operator in a row is one level; for hundreds of terms, use sum()."
        ) from None
    finally:
        sys.setrecursionlimit(limit)


def export(
    files: list[Path], name: str, folder: Path, is_shipped: bool = False, everywhere: bool = False
) -> Path:
    """Export the model `name`, defined in the last of `files`, working in `folder`."""
    with too_deep_as_error(files[-1]):
        model = flatten(files, name)
        system = sort(model)
        source = model_source(model, system)
    guid = str(uuid.uuid5(uuid.NAMESPACE_OID, source))

    sources = folder / "sources"
    shutil.copytree(RUNTIME, sources)
    (sources / "model.h").write_text(f'#define MODEL_GUID "{guid}"\n{source}', encoding="utf-8")

    fmu = folder / f"{IDENTIFIER}.fmu"
    members = {
        "modelDescription.xml": model_description(model, system, IDENTIFIER, guid),
        **compile_binaries(sources / "fmu.c", IDENTIFIER, is_shipped, everywhere),
    } | {f"sources/{file.name}": file.read_bytes() for file in sorted(sources.iterdir())}
    with zipfile.ZipFile(fmu, "w") as archive:
        for member, content in members.items():
            # ZipInfo's fixed date makes the same source give the same bytes.
            archive.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED)
    return fmu
