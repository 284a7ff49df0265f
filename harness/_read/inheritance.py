"""`extends`: merging a TOML file over the one that it names, and knowing where each key is from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness._common.errors import InputError
from harness._common.text import read_head, read_toml
from harness._common.validation import Key

DEEPEST_EXTENDS = 32


@dataclass
class Inherited:
    file: Path
    data: dict[str, Any] = field(default_factory=dict)
    origins: dict[Key, Any] = field(default_factory=dict)
    files: dict[Path, dict[str, Any]] = field(default_factory=dict)  # as written, the heir first

    def origin(self, key: Key) -> object:
        """Where the key, or the nearest table above it, was written."""
        above = (key[:n] for n in range(len(key), 0, -1))
        return next((self.origins[k] for k in above if k in self.origins), self.file)

    def fall_back_on(self, defaults: dict[str, Any], origin: str) -> None:
        """For whatever no file has said."""
        own, origins = self.data.copy(), self.origins
        self.origins = {}
        self.data.clear()
        _merge(self.data, defaults, self.origins, origin, ())
        _merge(self.data, own, {}, origin, ())
        for key in [key for key in self.origins if key in origins or _has(own, key)]:
            del self.origins[key]
        self.origins |= origins

    def folder(self, key: Key) -> Path:
        """What a path at that key is relative to."""
        origin = self.origin(key)
        return origin.parent if isinstance(origin, Path) else Path()

    def path(self, key: str) -> Path | None:
        if not isinstance(self.data.get(key), str):
            return None
        return (self.folder((key,)) / self.data[key].replace("\\", "/")).resolve()


def inherit(
    file: Path,
    locate: Callable[[str, Path], Path],
    make_way: Callable[[dict[str, Any], dict[str, Any], Path], None],
    content: dict[str, Any] | None = None,
) -> Inherited:
    """`locate` finds the parent that a file names. `make_way` drops what an heir makes void.

    `content` takes the place of the first file's.
    """
    inherited = Inherited(file)
    own = inherited.files[file] = read_toml(file) if content is None else content
    while "extends" in own:
        if not isinstance(own["extends"], str):
            raise InputError(f"{file}: extends: needs one name, of a file or of what is shipped")
        try:
            parent = locate(own["extends"], file)
            read_head(parent, 0)
        except InputError as error:
            raise InputError(f"{file}: extends: {error}") from None
        if parent.resolve() in map(Path.resolve, inherited.files):
            cycle = " -> ".join(link.name for link in [*inherited.files, parent])
            raise InputError(f"{file}: extends: forms a cycle: {cycle}. Remove one of the links.")
        if len(inherited.files) > DEEPEST_EXTENDS:
            raise InputError(f"{file}: extends: is more than {DEEPEST_EXTENDS} files deep")
        file = parent
        own = inherited.files[file] = read_toml(file)
    for file, own in reversed(inherited.files.items()):
        make_way(inherited.data, own, file)
        _merge(inherited.data, own, inherited.origins, file, ())
    return inherited


def _has(data: Any, key: Key) -> bool:
    return not key or (isinstance(data, dict) and key[0] in data and _has(data[key[0]], key[1:]))


def _merge(
    data: dict[str, Any], own: dict[str, Any], origins: dict[Key, Any], file: object, above: Key
) -> None:
    for name, value in own.items():
        key, old = (*above, name), data.get(name)
        origins[key] = file
        if isinstance(value, dict) and len(key) < 8:
            if not isinstance(old, dict) or value.get("kind", old.get("kind")) != old.get("kind"):
                data[name] = {}
            _merge(data[name], value, origins, file, key)
        else:
            data[name] = value
