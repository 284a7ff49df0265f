"""Tables that can be pasted into the manual."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from harness._common.outputs import write_text


def row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def table(header: Sequence[str], rows: Iterable[Iterable[object]] = ()) -> str:
    return "\n".join([row(header), "|" + "---|" * len(header), *map(row, rows)])


def replace_marked(page: Path, mark: str, text: str) -> None:
    """Puts the text between the page's two marks."""
    before, _, after = page.read_text("utf-8").split(mark)
    write_text(page, f"{before}{mark}\n{text}\n{mark}{after}")
