"""The outcomes of finished runs, kept on disk as they come, so that a campaign can resume."""

import contextlib
import errno
import functools
import hashlib
import json
import os
import warnings
from collections.abc import Callable, Iterator, MutableMapping, Sequence
from pathlib import Path
from typing import Any

from coldloop._packages import HOME, PACKAGES
from harness._common.errors import InputError
from harness._common.outputs import claim_folder, writing
from harness._common.paths import MODELICA
from harness._common.text import parse_json
from harness._judge.outcome import Outcome

WORKERS_DIED = "every Dask worker that took this run has died"
# A failure that the machine caused says nothing of the run, which is made again on resuming.
_OF_THE_MACHINE = (
    *(
        os.strerror(getattr(errno, name, errno.ENOSPC))
        for name in ("ENOSPC", "EDQUOT", "EFBIG", "ENOMEM")
    ),
    *("SIGKILL", "SIGBUS", "SIGXFSZ", "MemoryError", "could not be written", WORKERS_DIED),
)


@functools.cache
def code_version() -> str:
    """Of the code itself, since the version's number stays the same between releases from git."""
    digest = hashlib.sha256()
    for folder in (*(HOME / package for package in PACKAGES), MODELICA):
        for file in sorted(f for f in folder.rglob("*") if f.suffix in (".py", ".c", ".h", ".mo")):
            if folder == MODELICA or not file.is_relative_to(MODELICA):  # a wheel has it inside
                digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


class Journal(MutableMapping[str, Outcome]):
    """One JSON line a run, or a search's batch. Only where each line starts is held in memory."""

    def __init__(self, file: Path, prefix: str = "") -> None:
        """In the file, each key begins with `prefix`."""
        self._file, self._prefix = file, prefix
        self._offsets: dict[str, int] = {}
        self.stored_keys: set[str] = set()
        self.is_outdated = False  # whether another version of coldloop has written to it
        with writing(file), file.open("a+b") as stream:
            stream.seek(0)
            offset = 0
            for line in stream:
                if not line.endswith(b"\n"):  # a kill has cut it short
                    stream.truncate(offset)
                    break
                with contextlib.suppress(ValueError, KeyError, TypeError):  # the run is done again
                    entry = parse_json(line.decode(), file)
                    self.stored_keys.add(entry["key"])
                    self.is_outdated |= entry.get("made_by") != code_version()
                    if not any(cause in entry.get("error", "") for cause in _OF_THE_MACHINE):
                        self._offsets[entry["key"].removeprefix(prefix)] = offset
                offset += len(line)

    def __getitem__(self, key: str) -> Outcome:
        return Outcome.from_dict(self.read(key))

    def __setitem__(self, key: str, outcome: Outcome) -> None:
        self.write(key, outcome.as_dict())

    def __delitem__(self, key: str) -> None:
        del self._offsets[key]

    def __contains__(self, key: object) -> bool:
        return key in self._offsets

    def __iter__(self) -> Iterator[str]:
        return iter(self._offsets)

    def __len__(self) -> int:
        return len(self._offsets)

    def read(self, key: str) -> dict[str, Any]:
        offset = self._offsets[key]
        with self._file.open("rb") as stream:
            stream.seek(offset)
            entry = json.loads(stream.readline())
        return {name: value for name, value in entry.items() if name not in ("key", "made_by")}

    def write(self, key: str, entry: dict[str, Any]) -> None:
        line = json.dumps({"key": self._prefix + key, **entry, "made_by": code_version()})
        with writing(self._file), self._file.open("ab") as stream:
            offset = stream.tell()
            stream.write(f"{line}\n".encode())
            stream.flush()
            os.fsync(stream.fileno())
        self._offsets[key] = offset


def resumed(
    folder: Path,
    outputs: Sequence[str],
    is_ours: Callable[[str], bool],
    force: bool,
    prefix: str = "",
) -> Journal:
    """The folder's journal. `outputs` are the names of the results there, and `is_ours` tells by a key."""
    file = folder / "runs.jsonl"
    is_foreign = not file.exists() and any((folder / name).exists() for name in outputs)
    if force:
        with writing(folder):  # or they would pass for this command's, if it is stopped
            for old in filter(Path.is_file, (folder / name for name in (file.name, *outputs))):
                old.unlink()
    elif not is_foreign and Journal(file).is_outdated:
        kept = claim_folder(None, folder / "earlier")
        with writing(kept):
            for name in (name for name in (*outputs, file.name) if (folder / name).exists()):
                (folder / name).replace(kept / name)
        warnings.warn(f"the results of another version of coldloop are now in {kept}", stacklevel=3)
    elif is_foreign or not all(map(is_ours, Journal(file).stored_keys)):
        raise InputError(
            f"{folder}: holds results of another campaign, or of this one before a change. "
            "Choose another --out, or pass --force to start afresh."
        )
    return Journal(file, prefix)
