"""What a Dask worker does."""

import functools
import hashlib
import importlib.metadata
import pickle
import platform
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coldloop._packages import HOME, PACKAGES
from harness._commands.campaign.executors import Outcome, attempt
from harness._common.errors import InputError
from harness._execute.controller.loading import is_fmu
from harness._execute.processes.pool import Pool
from harness._read.scenario.context import Context
from harness._read.scenario.model import Scenario

_of_this_thread = threading.local()


@functools.cache
def installation() -> dict[str, str]:
    """What has to be alike for a run to give the same results on another machine."""
    code = hashlib.sha256()
    for package in PACKAGES:
        for file in sorted((HOME / package).rglob("*.py")):
            code.update(file.read_bytes().replace(b"\r\n", b"\n"))
    version = importlib.metadata.version("coldloop")
    return {
        "version": f"coldloop {version} (code {code.hexdigest()[:8]})",
        "platform": f"{sys.platform} on {platform.machine()}",
    }


@dataclass(frozen=True)
class Parcel:
    """A run in a form that opens without the sender's files. Its paths are the sender's."""

    key: str
    data: dict[str, Any]
    context: Context
    controller: str
    fmu: Path
    folder: Path | None  # to work in, if the controller's files may be relative to it
    timeout: float | None


def carry_out(sender: dict[str, str], sealed: bytes, bundles: list[bytes]) -> Outcome:
    """Each of `bundles` holds files' contents by their paths. A refusal is under "refused"."""
    if sender != installation():
        return {"refused": f"it has {', '.join(installation().values())}"}
    parcel: Parcel = pickle.loads(sealed)
    if not hasattr(_of_this_thread, "pool"):
        _of_this_thread.pool = Pool(1)
    pool: Pool = _of_this_thread.pool
    pool.set_timeout(parcel.timeout)
    with tempfile.TemporaryDirectory(prefix="coldloop-") as scratch:

        def here(name: str | Path) -> Path:
            path = Path(scratch, *Path(name).parts[1:])
            path.parent.mkdir(parents=True, exist_ok=True)
            return path

        for bundle in bundles:
            for name, content in pickle.loads(bundle).items():
                here(name).write_bytes(content)
        data = parcel.data
        for table, key in (
            (data.get("ambient", {}), "path"),
            (data["control"]["observer"], "design"),
        ):
            if table.get(key):
                table[key] = str(here(table[key]))
        source, _, class_name = parcel.controller.rpartition(":")
        controller = f"{here(source)}:{class_name}" if source.endswith(".py") else parcel.controller
        controller = str(here(controller)) if is_fmu(controller) else controller
        if folder := parcel.folder and here(parcel.folder):
            folder.mkdir(exist_ok=True)
        try:
            scenario = Scenario.model_validate(data, context=parcel.context)
            return attempt(parcel.key, scenario, controller, here(parcel.fmu), pool, folder)
        except InputError as error:
            return {"refused": str(error).replace(scratch, "")}
