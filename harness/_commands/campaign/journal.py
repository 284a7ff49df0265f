"""The outcomes of finished runs, kept on disk as they come, so that a campaign can resume."""

import contextlib
import functools
import hashlib
import json
import os
from collections.abc import KeysView
from pathlib import Path

import controllers
from harness._commands.campaign.executors import Outcome
from harness._common.outputs import writing
from harness._common.paths import MODELICA
from harness._common.text import parse_json


@functools.cache
def _version() -> str:
    """Of the code itself, since the version's number stays the same between releases from git."""
    digest = hashlib.sha256()
    for folder in (Path(__file__).parents[2], Path(controllers.__file__).parent, MODELICA):
        for file in sorted(f for f in folder.rglob("*") if f.suffix in (".py", ".c", ".h", ".mo")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


class Journal:
    """One JSON line a run. Only where each line starts is held in memory."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._offsets: dict[str, int] = {}
        self.is_outdated = False  # whether another version of coldloop has written to it
        with writing(file), file.open("a+b") as stream:
            stream.seek(0)
            offset = 0
            for line in stream:
                if not line.endswith(b"\n"):  # a kill has cut it short
                    stream.truncate(offset)
                    break
                with contextlib.suppress(ValueError, KeyError, TypeError):  # the run is done again
                    outcome = parse_json(line.decode(), file)
                    self._offsets[outcome["key"]] = offset
                    self.is_outdated |= outcome.get("made_by") != _version()
                offset += len(line)

    def keys(self) -> KeysView[str]:
        return self._offsets.keys()

    def add(self, outcome: Outcome) -> None:
        with writing(self._file), self._file.open("ab") as stream:
            self._offsets[outcome["key"]] = stream.tell()
            stream.write(json.dumps({**outcome, "made_by": _version()}).encode() + b"\n")
            stream.flush()
            os.fsync(stream.fileno())

    def __getitem__(self, key: str) -> Outcome:
        with self._file.open("rb") as stream:
            stream.seek(self._offsets[key])
            return {k: v for k, v in json.loads(stream.readline()).items() if k != "made_by"}
