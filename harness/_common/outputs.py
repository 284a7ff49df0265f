"""Choosing where results go, without ever replacing one unasked."""

import contextlib
import errno
import itertools
import os
import re
import secrets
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


@contextlib.contextmanager
def claim(
    out: str | Path | None, default: Path, force: bool, *, keep_old: bool = False
) -> Iterator[Path]:
    """The chosen path, kept from other commands for a file that takes a while to write.

    An old file there is removed at once, so that it cannot pass for the new one. With `keep_old`,
    the caller does that once it has checked its inputs.
    """
    candidates = [choose(out, default, force)] if out else _numbered(default)
    for path in (each for each in candidates if out or not each.exists()):
        with contextlib.ExitStack() as held:
            if _lock(path.with_name(f".{path.name}.lock"), held) and (out or not path.exists()):
                choose(path, path, force)  # again, now that no other command can write it
                if not keep_old:
                    with writing(path):
                        path.unlink(missing_ok=True)
                yield path
                return
    raise InputError(f"{out}: another command is writing it. Choose another name.")


@contextlib.contextmanager
def exclusive(folder: Path) -> Iterator[Path]:
    """Keeps other commands out of a folder of results."""
    with contextlib.ExitStack() as held:
        if not _lock(folder / ".lock", held):
            raise InputError(f"{folder}: another command is running there. Choose another --out.")
        yield folder


def _lock(file: Path, held: contextlib.ExitStack) -> bool:
    """Whether the lock was free. It then lasts until `held` closes, or the process ends."""
    import filelock

    lock = filelock.FileLock(file.absolute(), timeout=0, thread_local=False)
    with writing(file.parent):
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            held.enter_context(lock)
        except filelock.Timeout:
            return False
    held.callback(_remove_if_possible, file.absolute())
    return True


def _remove_if_possible(file: Path) -> None:
    with contextlib.suppress(OSError):  # Windows removes no file that is open
        file.unlink()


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
    staged = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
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
