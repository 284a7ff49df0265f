"""The tables in a file: text, packed text, the files of a zip archive, or a workbook's sheets."""

import bz2
import contextlib
import csv
import datetime
import functools
import glob
import gzip
import io
import itertools
import lzma
import math
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.text import encoding_of, not_among, read_head

Lines = list[list[str]]
Rows = Iterator[tuple[int, list[str]]]  # each with the number of its line

_HEAD = 2_000_000  # bytes that the encoding and the layout are judged by
_TOP = 2000  # lines, likewise
_LONGEST_LINE = 1_000_000
_DELIMITERS = (",", ";", "\t", "|", " ")
_PACKED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".xlsm", ".gz", ".bz2", ".xz", ".zip")
# RuntimeError is how zipfile tells of a password or an unknown method.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


@dataclass
class Source:
    """A table that is already cut into cells. `stem` is the name of its sheet, member or file."""

    name: str
    stem: str
    read: Callable[..., Any]  # returns its `Rows`
    one_of_several: bool = False  # in a workbook or an archive

    def cuts(self) -> Iterator[tuple[Lines, Callable[[], Rows]]]:
        """For each way to cut it into cells, the first rows and a function that reads all."""
        yield [row for _, row in itertools.islice(self.read(), _TOP)], self.read


@dataclass
class Text(Source):
    """A table of text, for which `read` opens a stream of bytes."""

    largest: float = math.inf  # characters

    def __post_init__(self) -> None:
        with self._reading() as stream:
            head = stream.read(_HEAD)
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF", b"PAR1", *_PACKED)):
            problem = "is an old or locked workbook, or another binary file"
            raise InputError(f"{self.name}: {problem}. Save it as CSV or .xlsx.")
        self._encoding = encoding_of(head)
        text = io.StringIO(head.decode(self._encoding, "replace").replace("\0", ""), newline=None)
        self.beginning = text.getvalue()[:100_000].lstrip("\ufeff")
        self._top = text.readlines()[: -1 if len(head) == _HEAD else None][:_TOP]

    @contextlib.contextmanager
    def _reading(self) -> Iterator[Any]:
        try:
            with self.read() as stream:
                yield stream
        except _DAMAGE as error:
            raise InputError(f"{self.name}: is damaged or cannot be read: {error}") from None

    def lines(self) -> Iterator[str]:
        size = 0
        with self._reading() as stream, io.TextIOWrapper(stream, self._encoding, "replace") as text:
            while line := text.readline(_LONGEST_LINE):
                if (size := size + len(line)) > self.largest:
                    limit = self.largest / 1e6
                    raise InputError(f"{self.name}: is larger than the limit of {limit:g} MB")
                yield line.replace("\0", "")

    def rows(self, delimiter: str) -> Rows:
        reader = csv.reader(self.lines(), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield reader.line_num, row
        except csv.Error as error:
            raise InputError(f"{self.name}: line {reader.line_num}: {error}") from None

    def cuts(self) -> Iterator[tuple[Lines, Callable[[], Rows]]]:
        for delimiter in _DELIMITERS:
            with contextlib.suppress(csv.Error):
                top = list(csv.reader(self._top, delimiter=delimiter, skipinitialspace=True))
                yield top, functools.partial(self.rows, delimiter)


def files_named(names: str | Path | Sequence[str | Path]) -> list[Path]:
    """Files, the tables in folders, and what patterns such as `rack-*.csv` match."""
    files: list[Path] = []
    for path in map(Path, [names] if isinstance(names, str | os.PathLike) else names):
        if path.is_dir():
            found = [file for file in path.iterdir() if _is_table(file.name) and file.is_file()]
            if not found:
                raise InputError(f"{path}: is a folder with no table in it")
        else:
            matches = [] if path.exists() else glob.glob(str(path))  # noqa: PTH207 (may be absolute)
            found = list(map(Path, matches)) or [path]
        files += sorted(found, key=lambda file: _natural_order(str(file)))
    if not files:
        raise InputError("name at least one file")
    return list(dict.fromkeys(files))


def _is_table(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not Path(name).name.startswith((".", "~$"))


def _stem(name: str) -> str:
    return re.sub(rf"(?i)(?:{'|'.join(map(re.escape, _SUFFIXES))})+$", "", Path(name).name)


def _natural_order(name: str) -> str:
    """Sorts log-9 before log-10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def sources(
    files: Iterable[Path], only: str | None = None, largest: float = math.inf
) -> Iterator[Source]:
    """`only` names a sheet or an archive's member, and `largest` limits the unpacked text."""
    for file in files:
        head = read_head(file, 8)
        if head.startswith(b"PK\x03\x04"):
            yield from _in_archive(file, only, largest)
        else:
            packed = (opener for mark, opener in _PACKED.items() if head.startswith(mark))
            opener = next(packed, lambda path: path.open("rb"))
            yield Text(str(file), _stem(file.name), functools.partial(opener, file), False, largest)


def _chosen(file: Path, names: list[str], usual: list[str], only: str | None) -> list[str]:
    if only is not None and only not in names:
        raise InputError(f"{file}: sheet: {not_among('sheet', only, names)}")
    if only is None and not usual:
        raise InputError(f"{file}: holds no table. Save it as CSV or .xlsx.")
    return usual if only is None else [only]


def _in_archive(file: Path, only: str | None, largest: float) -> Iterator[Source]:
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
    except _DAMAGE:
        raise InputError(f"{file}: is a damaged workbook or archive. Save it as CSV.") from None
    if "xl/workbook.xml" in names:
        yield from _in_workbook(file, only)
        return

    @contextlib.contextmanager
    def member(name: str) -> Iterator[Any]:
        with zipfile.ZipFile(file) as archive, archive.open(name) as stream:
            yield stream

    # Weather comes with files about its station, or with the same data for other programs.
    weather = [name for name in names if re.search(r"(?i)(?:^|/)produkt_|^[^.].*\.epw$", name)]
    tables = sorted(weather or filter(_is_table, names), key=_natural_order)
    chosen = _chosen(file, names, tables or names[: len(names) == 1], only)
    for name in chosen:
        read = functools.partial(member, name)
        yield Text(f"{file} ({name})", _stem(name), read, len(chosen) > 1, largest)


@contextlib.contextmanager
def _workbook(file: Path) -> Iterator[Any]:
    import openpyxl

    try:
        with file.open("rb") as stream:
            with warnings.catch_warnings(action="ignore"):  # of styles and the like
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            yield book
    except Exception as error:  # openpyxl raises errors of many kinds
        raise InputError(f"{file}: is a damaged workbook ({error!r}). Save it as CSV.") from None


def _in_workbook(file: Path, only: str | None) -> Iterator[Source]:
    def rows(title: str) -> Rows:
        with _workbook(file) as book:
            book[title].reset_dimensions()  # which some programs state wrongly
            for line, row in enumerate(book[title].iter_rows(), 1):
                yield line, [_as_text(cell) for cell in row]

    with _workbook(file) as book:
        titles = [sheet.title for sheet in book.worksheets]
        shown = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    chosen = _chosen(file, titles, shown, only)
    for title in chosen:
        yield Source(f"{file} ({title})", title, functools.partial(rows, title), len(chosen) > 1)


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float):
        # A cell that shows 45 % holds 0.45, unless the sign is mere text in its format.
        percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        text = f"{value * 100:.12g}" if percent else repr(value)
        # A fourth decimal keeps the point from being taken for a separator of thousands.
        return text + "0" * (text[-4:-3] == "." and "e" not in text) + "%" * percent
    if isinstance(value, datetime.timedelta):
        return f"{value.days} d {(datetime.datetime.min + value % datetime.timedelta(1)).time()}"
    return "" if value is None else str(value)
