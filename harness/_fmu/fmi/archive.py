"""An FMU as a file: its description, its contents, and whether it can run here."""

import contextlib
import functools
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from harness._common.digest import sha256
from harness._common.errors import InputError
from harness._common.text import read_head

LARGEST_FMU = 4_000_000_000  # bytes, unpacked
LARGEST_DESCRIPTION = 200_000_000


def read_description(fmu: Path) -> Any:
    """FMPy's model description. Refuses an unsafe archive, and an FMU that cannot run here."""
    read_head(fmu, 0)
    return _description(fmu, sha256(fmu))


@functools.lru_cache(4)  # keyed by content, since a campaign's worker loads one FMU many times
def _description(fmu: Path, digest: str) -> Any:
    import fmpy

    try:
        with zipfile.ZipFile(fmu) as archive:
            members = archive.infolist()
            description_size = archive.getinfo("modelDescription.xml").file_size
    except (zipfile.BadZipFile, KeyError, OSError):
        raise InputError(f"{fmu}: is not an FMU, a zip file with a modelDescription.xml") from None
    for member in members:
        parts = re.split(r"[/\\]", member.filename)
        if ".." in parts or not parts[0] or ":" in parts[0]:
            raise InputError(f"{fmu}: its member {member.filename!r} points outside the archive")
    if sum(m.file_size for m in members) > LARGEST_FMU or description_size > LARGEST_DESCRIPTION:
        raise InputError(f"{fmu}: unpacks to more than the limit of {LARGEST_FMU // 10**9} GB")
    try:
        description = fmpy.read_model_description(fmu, validate=False)
        _add_what_fmpy_skips(description, fmu)
    except Exception as error:  # FMPy raises plain exceptions, and lxml its own
        raise InputError(f"{fmu}: its modelDescription.xml cannot be read: {error}") from None
    if description.fmiVersion[0] not in "23" or not interface_of(description):
        raise InputError(
            f"{fmu}: is not an FMI 2.0 or 3.0 FMU for Co-Simulation or Model Exchange. "
            "Export it as one."
        )
    names = {member.filename.replace("\\", "/") for member in members}
    has_sources = description.buildConfigurations and any(
        re.match(r"sources/.*\.c", name) for name in names
    )
    if binary_of(description) not in names and not has_sources:
        others = sorted({n.split("/")[1] for n in names if re.match("binaries/.+/.", n)})
        raise InputError(
            f"{fmu}: has no binary for this platform ({binary_of(description)}) and no sources; "
            f"it has binaries for: {', '.join(others) or 'none'}. Export it on this platform."
        )
    return description


def _add_what_fmpy_skips(description: Any, fmu: Path) -> None:
    """FMPy drops a variable's own `relativeQuantity`, and the limits of unsigned integers."""
    with zipfile.ZipFile(fmu) as archive:
        root = ElementTree.fromstring(archive.read("modelDescription.xml"))
    elements = {element.get("name"): element for element in root.iterfind("ModelVariables/*")}
    for variable in description.modelVariables:
        element = elements[(variable.alias or variable).name]
        typed = next(element.iter(variable.type))
        if relative := typed.get("relativeQuantity"):
            variable.relativeQuantity = relative in ("true", "1")
        variable.min, variable.max = typed.get("min"), typed.get("max")


def interface_of(description: Any, model_exchange: bool = False) -> Any:
    if model_exchange:
        return description.modelExchange
    return description.coSimulation or description.modelExchange


def binary_of(description: Any, model_exchange: bool = False) -> str:
    """Where in the archive the binary for this platform belongs."""
    import fmpy

    platform = fmpy.platform if description.fmiVersion[0] == "2" else fmpy.platform_tuple
    identifier = interface_of(description, model_exchange).modelIdentifier
    return f"binaries/{platform}/{identifier}{fmpy.sharedLibraryExtension}"


@contextlib.contextmanager
def unpacked(fmu: Path) -> Iterator[Path]:
    """A temporary folder with the contents of an FMU that `read_description` has passed."""
    folder, owner = tempfile.mkdtemp(prefix="coldloop-"), os.getpid()
    try:
        _unpack(fmu, folder)
        yield Path(folder)
    finally:
        if os.getpid() == owner:  # a copy of the process leaves it for the next copy
            shutil.rmtree(folder, ignore_errors=True)


def _unpack(fmu: Path, folder: str) -> None:
    try:
        with zipfile.ZipFile(fmu) as archive:
            for member in archive.infolist():  # some Windows tools write backslashes
                member.filename = member.filename.replace("\\", "/")
                archive.extract(member, folder)
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        raise InputError(f"{fmu}: cannot be unpacked: {error}") from None
