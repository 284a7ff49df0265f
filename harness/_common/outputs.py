"""Choosing where results go, without ever replacing one unasked."""

import contextlib
import errno
import itertools
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from harness._common.errors import InputError

RESULTS = Path("results")


def safe_name(text: str) -> str:
    """Text as part of a file's name."""
    return re.sub(r"[^\w.-]+", "-", text).strip("-.")[:80] or "run"


def choose(out: str | Path | None, default: Path, force: bool) -> Path:
    """A path that may be replaced: `out`, or else the default with a number if it is taken."""
    path = Path(out) if out else next(p for p in _numbered(default) if not p.exists())
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file in it.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not an ordinary file")
    if path.exists() and not force:
        raise InputError(
            f"{path}: already exists. Choose another name, or pass --force to replace it."
        )
    return path


def claim(out: str | Path | None, default: Path, force: bool) -> Path:
    """The chosen path, cleared for a file that takes a while, so that no old one passes for it."""
    path = choose(out, default, force)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file():
            path.unlink()
    return path


def claim_folder(out: str | Path | None, default: Path) -> Path:
    """The folder `out`, or else a new one named like the default."""
    with writing(Path(out or default)):
        if out:
            Path(out).mkdir(parents=True, exist_ok=True)
            return Path(out)
        for folder in _numbered(default, has_suffix=False):
            with contextlib.suppress(FileExistsError):
                folder.mkdir(parents=True)
                break
    return folder


def _numbered(path: Path, has_suffix: bool = True) -> Iterator[Path]:
    stem, suffix = (path.stem, path.suffix) if has_suffix else (path.name, "")
    yield path
    yield from (path.with_name(f"{stem}-{number}{suffix}") for number in itertools.count(2))


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def sync(file: Path) -> None:
    with file.open("r+b") as stream:  # Windows syncs only what is open for writing
        os.fsync(stream.fileno())


def sync_folder(folder: Path) -> None:
    """Puts its names on the disk, where that can be asked: not on Windows, nor on some shares."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def staging(path: Path) -> Iterator[Path]:
    """A place for content that then becomes the file whole and on the disk, or not at all."""
    staged = path.with_name(f".{path.name}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield staged
            sync(staged)
            staged.replace(path)
            sync_folder(path.parent)
        finally:
            staged.unlink(missing_ok=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A text stream whose content becomes the file whole, or not at all."""
    with (
        staging(path) as staged,
        staged.open("w", encoding="utf-8", errors="replace", newline="") as stream,
    ):
        yield stream


def copy_file(source: Path, path: Path) -> Path:
    with staging(path) as staged:
        shutil.copyfile(source, staged)
    return path


def write_text(path: Path, text: str) -> Path:
    with replacing(path) as stream:
        stream.write(text)
    return path
