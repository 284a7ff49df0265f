"""One error type for each exit status."""

from pathlib import Path


class InputError(ValueError):
    """A file, an option or a model is wrong, and nothing was run. Exit status 2."""


class SimulationError(RuntimeError):
    """A run stopped before its end. Exit status 3.

    `time` is the simulated time in seconds, and `file` holds the log up to there.
    """

    def __init__(self, message: str, time: float | None = None, file: Path | None = None) -> None:
        super().__init__(message)
        self.time = time
        self.file = file

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (str(self), self.time, self.file)
