"""What a Dask worker does."""

import dataclasses
import functools
import importlib.metadata
import pickle
import platform
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from harness._common.controller_names import is_fmu, is_own
from harness._common.errors import InputError
from harness._execute.journal import code_version
from harness._execute.local import carry_out
from harness._execute.processes.pool import Slot
from harness._plan.job import Job
from harness._read.scenario.context import Context
from harness._read.scenario.model import Scenario
from harness._read.scenario.plugins import load_plugins

_of_this_thread = threading.local()


@functools.cache
def installation() -> dict[str, str]:
    """What has to be alike for a run to give the same results on another machine."""
    version = importlib.metadata.version("coldloop")
    return {
        "version": f"coldloop {version} (code {code_version()[:8]})",
        "platform": f"{sys.platform} on {platform.machine()}",
    }


@dataclasses.dataclass(frozen=True)
class Parcel:
    """A job in a form that opens without the sender's files. Its paths are the sender's."""

    job: dict[str, Any]  # its fields, but for the scenario
    data: dict[str, Any]
    context: Context  # without the plug-ins
    plugins: tuple[Path | str, ...]
    folder: Path | None  # to work in, if the controller's files may be relative to it
    timeout: float | None


def unpack_and_run(sender: dict[str, str], sealed: bytes, bundles: list[bytes]) -> dict[str, Any]:
    """Each of `bundles` holds files' contents by their paths. Returns the outcome as plain data."""
    if sender != installation():
        return {"status": "invalid", "error": f"it has {', '.join(installation().values())}"}
    parcel: Parcel = pickle.loads(sealed)
    slot = _of_this_thread.slot = getattr(_of_this_thread, "slot", None) or Slot()
    slot.timeout = parcel.timeout
    with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:

        def here(name: str | Path) -> Path:
            path = Path(scratch, *Path(name).parts[1:])
            path.parent.mkdir(parents=True, exist_ok=True)
            return path

        for bundle in bundles:
            for name, content in pickle.loads(bundle).items():
                here(name).write_bytes(content)
        data, controller = parcel.data, parcel.job["controller"]
        for table, key in (
            (data.get("ambient", {}), "path"),
            (data["control"]["observer"], "design"),
        ):
            if table.get(key):
                table[key] = str(here(table[key]))
        file, _, class_name = controller.source.rpartition(":")
        source = f"{here(file)}:{class_name}" if file.endswith(".py") else controller.source
        source = str(here(source)) if is_fmu(source) else source
        if folder := parcel.folder and here(parcel.folder):
            folder.mkdir(exist_ok=True)
        try:
            plugins = load_plugins([here(p) if isinstance(p, Path) else p for p in parcel.plugins])
            context = dataclasses.replace(parcel.context, plugins=plugins)
            scenario = Scenario.model_validate(data, context=context)
        except (InputError, ValueError) as error:
            return {"status": "invalid", "error": str(error).replace(scratch, "")}
        moved = {
            "controller": dataclasses.replace(controller, source=source),
            "fmu": here(parcel.job["fmu"]),
            # A user's controller may still need its files, which go when this job ends.
            "beginning": None if is_own(source) else parcel.job["beginning"],
        }
        outcome = carry_out(Job(scenario=scenario, **parcel.job | moved), slot, folder=folder)
        return outcome.as_dict() | {"error": outcome.error.replace(scratch, "")}
