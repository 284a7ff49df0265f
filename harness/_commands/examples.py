"""`new --examples`."""

from pathlib import Path

from harness._common.errors import InputError
from harness._common.outputs import choose, copy_file
from harness._common.paths import EXAMPLES


def new_examples(folder: str | Path = "examples", *, force: bool = False) -> Path:
    """Copy the manual's example controllers, plants and racks into `folder`, and return it.

    If a file there differs from its example, nothing is written without `force`.
    """
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Move it away.")
    copies = {
        folder / file.relative_to(EXAMPLES): file
        for file in sorted(EXAMPLES.rglob("*"))
        if file.is_file() and file.suffix != ".pyc"
    }
    needed = {
        copy: file
        for copy, file in copies.items()
        if not (copy.is_file() and copy.read_bytes() == file.read_bytes())
    }
    for copy in needed:
        choose(copy, copy, force)
    for copy, file in needed.items():
        copy_file(file, copy)
    return folder
