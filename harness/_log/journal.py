"""A file that goes from one whole state to the next.

HDF5 updates a file in place and in no safe order, so a kill or a full disk can spoil it. Here the
file under the run's name is never written to. Writes are held until `commit`, which applies them to
a hidden spare copy, lets the two change places by renaming, and then brings the other up to date.
Nothing in this depends on what the bytes mean.
"""

import contextlib
import errno
import glob
import io
import os
import secrets
import shutil
import sys
import time
from pathlib import Path
from typing import Any

from harness._common.outputs import sync, sync_folder

_TOKEN_BYTES = 4
_PATIENCE = 10.0  # s that the last commit waits for a reader to let go


def _leftovers(path: Path, suffix: str) -> list[Path]:
    return list(path.parent.glob(f".{glob.escape(path.name)}.{'?' * 2 * _TOKEN_BYTES}{suffix}"))


def _is_being_read(stream: io.FileIO) -> bool:
    """HDF5's readers hold a shared lock. If none does, they are kept out until `stream` closes."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # any other is of a file system without locks
            return isinstance(error, BlockingIOError)
    return False


class JournaledFile(io.RawIOBase):
    """A `new` one appears at its first commit. No file is open during a rename, as Windows asks."""

    def __init__(self, path: Path, *, new: bool) -> None:
        self._path = path.absolute()  # a controller may change the working folder
        self._spare = self._path.with_name(f".{path.name}.{secrets.token_hex(_TOKEN_BYTES)}.spare")
        self._aside = self._spare.with_suffix(".aside")
        self._stream: io.FileIO | None = None  # of the spare, which has every commit
        self._pending: list[tuple[int, bytearray]] = []
        self._position = self._size = 0
        self._published_size: int | None = None
        self._is_behind = False  # whether the named file has missed a commit
        self._failure: OSError | None = None
        if new:
            self._spare.touch(exist_ok=False)
        else:
            self._take_over()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def write(self, data: Any) -> int:
        if self._pending and self._pending[-1][0] + len(self._pending[-1][1]) == self._position:
            self._pending[-1][1].extend(bytes(data))
        else:
            self._pending.append((self._position, bytearray(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, count = self._position, len(buffer)
        content = bytearray(self._spare_at(start).read(count).ljust(count, b"\0"))
        for offset, data in self._pending:
            low, high = max(offset, start), min(offset + len(data), start + count)
            if low < high:
                content[low - start : high - start] = data[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = content
        self._position += count
        return count

    def commit(self, *, last: bool = False) -> None:
        """Put what is held under the file's name; the `last` is also synced to the disk.

        After an OSError the file stays as it is, and every further commit raises the same.
        """
        if self._failure:
            raise self._failure
        try:
            self._update_spare()
            if last:
                self._publish_for_good()
            else:
                self._publish()
        except OSError as error:
            self._failure = error
            raise
        self._pending.clear()

    def close(self) -> None:
        self._release()
        for hidden in (self._spare, self._aside):
            with contextlib.suppress(OSError):
                hidden.unlink()
        super().close()

    def _take_over(self) -> None:
        """From a writer that has died, perhaps between two renames."""
        if not self._path.exists():
            for aside in _leftovers(self._path, ".aside"):
                aside.replace(self._path)
        self._remove_leftovers()
        self._published_size = self._size = self._path.stat().st_size
        shutil.copyfile(self._path, self._spare)

    def _remove_leftovers(self) -> None:
        for hidden in _leftovers(self._path, ".spare") + _leftovers(self._path, ".aside"):
            if hidden != self._spare:
                with contextlib.suppress(OSError):
                    hidden.unlink()

    def _publish(self) -> None:
        if self._published_size is None:
            self._create()
        else:
            try:
                self._change_places()
            except PermissionError:  # Windows replaces no file that a reader has open
                self._is_behind = True
                return
        self._published_size = self._size
        if self._is_behind:
            shutil.copyfile(self._path, self._spare)
            self._is_behind = False
        else:
            self._update_spare()

    def _create(self) -> None:
        """Takes the name only if it is free, and leaves an empty spare."""
        try:
            os.link(self._spare, self._path)
            self._spare.unlink()
        except OSError:  # the name is taken, or the file system has no hard links
            if os.path.lexists(self._path):
                raise OSError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
            self._spare.rename(self._path)
        self._spare.touch()
        self._remove_leftovers()

    def _change_places(self) -> None:
        self._check_still_ours()
        try:
            os.link(self._path, self._aside)
        except OSError:  # without hard links, the name is missing for a moment
            self._path.rename(self._aside)
        try:
            self._spare.replace(self._path)
        except OSError:
            if self._path.exists():
                self._aside.unlink()
            else:
                self._aside.rename(self._path)
            raise
        self._aside.replace(self._spare)

    def _publish_for_good(self) -> None:
        self._check_still_ours()
        sync(self._spare)
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                self._spare.replace(self._path)
                break
            except PermissionError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)
        sync_folder(self._path.parent)

    def _check_still_ours(self) -> None:
        if self._path.stat().st_size != self._published_size:
            raise OSError(errno.ESTALE, "another program has changed it")

    def _update_spare(self) -> None:
        if _is_being_read(self._spare_at(0)):  # since it had the name; the reader keeps that copy
            self._release()
            self._spare.unlink()
            shutil.copyfile(self._path, self._spare)
        for offset, data in self._pending:
            self._write_at(offset, data)
        self._spare_at(0).truncate(self._size)
        self._release()

    def _write_at(self, offset: int, data: bytes | bytearray) -> None:
        stream, remaining = self._spare_at(offset), memoryview(data)
        while remaining:
            remaining = remaining[stream.write(remaining) :]

    def _spare_at(self, offset: int) -> io.FileIO:
        self._stream = self._stream or io.FileIO(self._spare, "r+")
        self._stream.seek(offset)
        return self._stream

    def _release(self) -> None:
        if self._stream:
            self._stream.close()
            self._stream = None
