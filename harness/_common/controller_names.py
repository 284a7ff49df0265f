"""How a controller is named on the command line, in an expectation and in a result."""

import difflib
import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

from controllers import SHIPPED
from harness._common.errors import InputError
from harness._common.outputs import safe_name

SUBJECT = "subject"  # in an expectation or a baseline: whichever controller is under test
FAULT_FREE = "no-faults"  # the name of a comparison's run without the faults

Factory = Callable[..., Any]

_LABELLED = re.compile(r"(\w[\w. +-]*?) *= *(.+)")


def label(name: str) -> str:
    """The `A` of `A=...`; otherwise a shipped name, the class of `file.py:Class`, or a file's name."""
    labelled = _LABELLED.fullmatch(name)
    return labelled[1] if labelled else re.split(r"[:/\\]", name)[-1]


def unlabelled(name: str) -> str:
    labelled = _LABELLED.fullmatch(name)
    return labelled[2] if labelled else name


def is_fmu(source: str | Factory) -> bool:
    return isinstance(source, str) and source.lower().endswith(".fmu")


def is_modbus(source: str | Factory) -> bool:
    return isinstance(source, str) and source.lower().endswith(".modbus.toml")


def is_own(source: str | Factory) -> bool:
    """Whether it is a text that names a user's controller."""
    return isinstance(source, str) and source not in SHIPPED


def source_name(source: str | Factory) -> str:
    if isinstance(source, str):
        return source
    return f"{source.__module__}:{getattr(source, '__name__', type(source).__name__)}"


@dataclass(frozen=True)
class ControllerSpec:
    """Where a controller comes from, and what it is called in the results."""

    source: str | Factory
    label: str
    is_subject: bool = False
    # The sources of the other controllers that run beside it, and have its class name.
    namesakes: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def of(cls, given: str | Factory, *, is_subject: bool = False) -> "ControllerSpec":
        given = str(given) if isinstance(given, PurePath) else given
        if not isinstance(given, str) and not callable(given):
            raise InputError("pass the controller's class, not an instance: each run makes its own")
        name = source_name(given)
        is_file = isinstance(given, str) and _names_a_file(given)  # whose name may hold a `=`
        if not isinstance(given, str) or is_file or not _LABELLED.fullmatch(name):
            return cls(given, re.split(r"[:/\\]", name)[-1], is_subject)
        if label(name) in {SUBJECT, FAULT_FREE, *SHIPPED} - {unlabelled(name)}:
            raise InputError(f"{name}: the label {label(name)!r} is taken. Choose another.")
        return cls(unlabelled(name), label(name), is_subject)

    @property
    def name(self) -> str:
        return source_name(self.source)

    @property
    def argument(self) -> str:
        """What names it on a command line."""
        is_plain = self.label == label(self.name) or "/" in self.label
        return self.name if is_plain else f"{self.label}={self.name}"

    def matches(self, written: str) -> bool:
        """Whether an expectation that names `written` means this controller.

        A class is matched by its name alone, since the expectation's file may lie anywhere. Of
        namesakes, those are meant whose path has the most in common with the written one.
        """
        if written == SUBJECT:
            return self.is_subject
        if self._goes_by_label(written):
            return label(written) == self.label
        own, *others = (_shared_ending(written, name) for name in (self.name, *self.namesakes))
        return own >= max([1, *others])

    def is_exactly(self, written: str) -> bool:
        """Whether `written` means this controller, and could not mean another version of its class."""
        if written == SUBJECT or self._goes_by_label(written):
            return self.matches(written)
        return _shared_ending(written, self.name) == len(_parts(written))

    def _goes_by_label(self, written: str) -> bool:
        return written != unlabelled(written) and self.argument != self.name

    def nearly_matches(self, written: str) -> bool:
        """Whether `written` looks like a misspelling of this controller's name."""
        if written in SHIPPED:
            return False
        meant, *own = (
            name.lower().partition(".")[0]  # without a file's ending, which many have in common
            for name in (label(unlabelled(written)), label(self.label), label(self.name))
        )
        return bool(difflib.get_close_matches(meant, own, 1, 0.7))


def _parts(name: str) -> list[str]:
    """Its folders, its file or module, and its class."""
    return [part for part in re.split(r"[:/\\]", unlabelled(name)) if part.strip(".")]


def _shared_ending(one: str, other: str) -> int:
    pairs = zip(reversed(_parts(one)), reversed(_parts(other)), strict=False)
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _names_a_file(name: str) -> bool:
    return "=" in name and any(map(os.path.isfile, (name, name.rpartition(":")[0])))


def roster(controllers: Iterable[ControllerSpec]) -> list[ControllerSpec]:
    """Each controller once, with a label of its own. Two of one class are told apart by folder."""
    merged: dict[tuple[object, str], ControllerSpec] = {}
    for each in controllers:
        known = merged.get((each.source, each.label), each)
        merged[each.source, each.label] = replace(
            each, is_subject=each.is_subject or known.is_subject
        )
    counts = Counter(each.label for each in merged.values())
    unique = [
        _with_folder(each) if counts[each.label] > 1 and is_own(each.source) else each
        for each in merged.values()
    ]
    for name, count in Counter(safe_name(each.label).lower() for each in unique).items():
        if count > 1:
            raise InputError(
                f"two controllers are named {name!r}. Label them, as in A=old/pack.py:Pack."
            )
    return [replace(each, namesakes=_namesakes(each, unique) or each.namesakes) for each in unique]


def passed_controllers(
    controllers: Sequence[str | Factory], subject: str | Factory | None
) -> list[ControllerSpec]:
    """Those of the command line. They are the subjects, unless one is named as that, or by its label."""
    named = [controllers] if isinstance(controllers, str) else controllers or ()
    specs = [ControllerSpec.of(name, is_subject=not subject) for name in named]
    if subject:
        known = [each for each in specs if each.label == subject] or [ControllerSpec.of(subject)]
        specs += [replace(each, is_subject=True) for each in known]
    return roster(specs)


def _namesakes(controller: ControllerSpec, everyone: list[ControllerSpec]) -> tuple[str, ...]:
    others = (each.name for each in everyone if each.name != controller.name)
    return tuple(name for name in others if _shared_ending(name, controller.name))


def _with_folder(controller: ControllerSpec) -> ControllerSpec:
    if controller.argument != controller.name:
        return controller
    return replace(controller, label="./" * ("/" not in controller.name) + controller.name)
