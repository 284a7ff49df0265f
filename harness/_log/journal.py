"""A file that goes from one valid HDF5 state to the next.

HDF5 updates a file in place and in no safe order, so a kill or a full disk can leave one that no
longer opens. Here its writes are held back until `commit`. That first appends what is new, which
the old state does not refer to and which is all that needs space, and only then overwrites.
"""

import io
from pathlib import Path
from typing import Any


class JournaledFile(io.RawIOBase):
    def __init__(self, path: Path, mode: str) -> None:
        self._file = io.FileIO(path, mode)
        self._committed = self._size = self._file.seek(0, io.SEEK_END)
        self._position = 0
        self.headers: set[int] = set()  # addresses of the datasets' object headers
        self._pending: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def write(self, data: Any) -> int:
        self._pending.append((self._position, bytes(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, count = self._position, len(buffer)
        self._file.seek(start)
        content = bytearray(self._file.read(count).ljust(count, b"\0"))
        for offset, data in self._pending:
            low, high = max(offset, start), min(offset + len(data), start + count)
            if low < high:
                content[low - start : high - start] = data[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = content
        self._position += count
        return count

    def commit(self) -> None:
        """Write out what is held. If that raises OSError, the file is as it was."""
        end = self._committed
        appended = bytearray(self._size - end)
        overwritten = []
        for offset, data in self._pending:
            old = max(end - offset, 0)
            if old:
                overwritten.append((offset, data[:old]))
            if old < len(data):
                appended[offset + old - end : offset + len(data) - end] = data[old:]
        try:
            self._write_at(end, appended)
        except OSError:
            self._file.truncate(end)
            raise
        for offset, data in sorted(overwritten, key=self._turn):
            self._write_at(offset, data)
        self._pending.clear()
        self._committed = self._size

    def _turn(self, write: tuple[int, bytes]) -> tuple[int, int]:
        """Nothing may be pointed to before it is there.

        So the superblock with the file's new end goes first, then data in gaps, then the chunk
        index from its root down, and last the headers that say how long each dataset is.
        """
        offset = write[0]
        if offset == 0 or offset in self.headers:
            return (3 if offset else 0), 0
        self._file.seek(offset)
        before = self._file.read(6)
        return (2, -before[5]) if before.startswith(b"TREE") else (1, 0)

    def _write_at(self, offset: int, data: bytes | bytearray) -> None:
        self._file.seek(offset)
        remaining = memoryview(data)
        while remaining:
            remaining = remaining[self._file.write(remaining) :]

    def close(self) -> None:
        self._file.close()
        super().close()
