"""Handing runs out so that those with one beginning come to one worker, one after another."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from harness._commands.campaign.planning import Run
from harness._execute.sharing import stem_of

AHEAD = 256  # runs that are planned before their turn, to find their like

Keyed = tuple[str, Run]


class Groups:
    """For each of the `turns`, any thread calls `next` once."""

    def __init__(self, runs: Iterable[Keyed]) -> None:
        self._runs = iter(runs)
        self._waiting: dict[object, deque[Keyed]] = {}
        self._taken: dict[int, object] = {}  # by thread
        self._lock = threading.Lock()

    def turns(self) -> Iterator[None]:
        while ahead := list(islice(self._runs, AHEAD)):
            groups: dict[object, list[Keyed]] = {}
            for key, run in ahead:
                stem = stem_of(run.scenario, run.controller)
                groups.setdefault((stem, run.fmu) if stem else key, []).append((key, run))
            with self._lock:
                for name, group in groups.items():
                    group.sort(key=lambda keyed: keyed[1].scenario.fault_window[0])
                    self._waiting.setdefault(name, deque()).extend(group)
            yield from [None] * len(ahead)

    def next(self) -> Keyed:
        """Of this thread's group; or of a new one; or, at the end, of another thread's."""
        thread = threading.get_ident()
        with self._lock:
            name = self._taken.get(thread)
            if name not in self._waiting:
                free = (each for each in self._waiting if each not in self._taken.values())
                name = self._taken[thread] = next(free, None) or next(iter(self._waiting))
            keyed = self._waiting[name].popleft()
            if not self._waiting[name]:
                del self._waiting[name]
            return keyed
