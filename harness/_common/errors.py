"""One error type for each exit status."""

import re
from pathlib import Path

_LONGEST = 4000  # characters of a message


def printable(text: object) -> str:
    """Text that any terminal, file or page takes: without control characters or lone surrogates."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", str(text))


class InputError(ValueError):
    """A file, an option or a model is wrong, and nothing was run. Exit status 2."""


class SimulationError(RuntimeError):
    """A run stopped before its end. Exit status 3.

    `time` is the simulated time in seconds, and `file` holds the log up to there.
    """

    def __init__(self, message: str, time: float | None = None, file: Path | None = None) -> None:
        if len(message) > _LONGEST:
            message = f"{message[: _LONGEST // 2]} ... {message[-_LONGEST // 3 :]}"
        super().__init__(printable(message))
        self.time = time
        self.file = file

    @property
    def summary(self) -> str:
        """When and why, without where the log is."""
        return str(self.args[0])

    def __str__(self) -> str:
        kept = (
            f"\nThe log up to there is in {self.file}" if self.file and self.file.exists() else ""
        )
        return self.summary + kept

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.summary, self.time, self.file)
