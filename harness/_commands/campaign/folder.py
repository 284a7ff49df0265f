"""The folder of a campaign or a search: one at a time, resumed, and never mixed with another's."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import filelock

from harness._commands.campaign.journal import Journal
from harness._common.errors import InputError
from harness._common.outputs import claim_folder, writing


@contextlib.contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    try:
        with filelock.FileLock(folder / ".lock", timeout=0):
            yield
    except filelock.Timeout:
        raise InputError(f"{folder}: another campaign is running there") from None


def resumed(
    folder: Path, outputs: Sequence[str], is_ours: Callable[[str], bool], force: bool
) -> Journal:
    """`outputs` are the names of the results there, and `is_ours` tells by a run's key."""
    file = folder / "runs.jsonl"
    foreign = not file.exists() and any((folder / name).exists() for name in outputs)
    if force:
        file.unlink(missing_ok=True)
    elif not foreign and Journal(file).is_outdated:
        kept = claim_folder(None, folder / "earlier")
        with writing(kept):
            for name in (name for name in (*outputs, file.name) if (folder / name).exists()):
                (folder / name).replace(kept / name)
        warnings.warn(f"the results of another version of coldloop are now in {kept}", stacklevel=3)
    elif foreign or not all(map(is_ours, Journal(file).keys())):
        raise InputError(
            f"{folder}: holds results of another campaign, or of this one before a change. "
            "Choose another --out, or pass --force to start afresh."
        )
    return Journal(file)
