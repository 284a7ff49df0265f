"""Every check that a rack's signals allow, run on each block."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from controllers._decision.jumps import SLOWEST
from controllers._decision.rack import cabinets, gas_loop, moves
from controllers._decision.rack.casebook import SETTLING, WARINESS, Casebook
from controllers._decision.rack.clue import Clue
from controllers._decision.rack.demand import Demand, Requests
from controllers._decision.rack.hypotheses import OUTLET, RACKS, hypotheses
from controllers._decision.rack.impossible import EMPTY, Impossibilities
from controllers._decision.rack.inquest import Inquest
from controllers._decision.rack.silence import Silence
from controllers._decision.rack.steps import Steps
from controllers._protocol import Check, Habit, Values
from controllers._residuals.rack.blocks import Blocks, Point
from controllers._residuals.rack.ledger import FEWEST, Ledger
from controllers._residuals.rack.model import DECLARED, Model, missing
from controllers._residuals.rack.state import Layout
from controllers._settings import Settings

RESTARTING = 0.3  # of the ledger's stillness: four minutes after a stop
_RATE, _TIME = "rows at most {:g} s apart", "more time in which it applies"


class Bank:
    def __init__(
        self, sample_time: float, settings: Settings, measured: Values, book: Casebook
    ) -> None:
        self.book, self._strictness = book, settings.diagnosis.threshold
        self.blocks = blocks = Blocks(sample_time, measured)
        self._steps = Steps(blocks.names, sample_time, self._strictness)
        self.silence = Silence(blocks.names, sample_time)
        self._moves = moves.Moves(blocks.interval, self._strictness)
        self._impossible = Impossibilities(blocks.interval, self._strictness)
        self.gas_loop = gas_loop.GasLoop(blocks.interval, settings)
        self._count = 0
        self._judged: Counter[str] = Counter()
        self._lay_out()

    def add(self, time: float, raw: Point) -> None:
        blocks, book = self.blocks, self.book
        if blocks.seen != self.ledger.model.layout.seen:
            self._lay_out()
        ledger, after_gap = self.ledger, blocks.elapsed == math.inf
        if after_gap:
            ledger.resume()
            self._moves.restart()
        for clue in self._steps.add(time, blocks.samples, after_gap=after_gap):
            # A convicted outlet is followed by its own watch.
            if clue.suspects[0] != OUTLET or OUTLET not in book.standing:
                self.hear(time, clue)
        self._mind_the_silent(time)
        point = book.undo(raw)
        loop = self.gas_loop.add(time, point)
        is_restarting = self._is_restarting
        if is_restarting or time < book.latest + 2 * cabinets.PERIOD:
            for line in self._lines:
                line.restart()
        of_cabinets = [
            c for line in self._lines for c in line.add(time, point, self.silence.frozen)
        ]
        # Gas in the receiver and starved cabinets are news only without a known cause.
        if book.standing:
            loop, of_cabinets = None, [c for c in of_cabinets if not cabinets.is_starvation(c)]
        clues = [
            self._outlet_moves(time, point),
            loop,
            self._impossible.add(
                time, point, gas_loop=self.gas_loop.strained or OUTLET in book.standing
            ),
            *of_cabinets,
            *(demand.add(time, raw) for demand in self._demands),
        ]
        if any(clues):
            for clue in filter(None, clues):
                self.hear(time, clue)
            point = book.undo(raw)
        if ledger.model.equations:
            self._balance(time, raw, point)
        book.review(time)
        self._tally()

    def hear(self, time: float, clue: Clue) -> None:
        standing = len(self.book.standing)
        self.book.hear(time, clue, self.ledger)
        if clue.basis != "symptom" and (
            clue.suspects[0] in (OUTLET, "T_amb") or len(self.book.standing) > standing
        ):
            self._moves.restart()
            self._impossible.restart()

    def release(self, target: str) -> None:
        """After a repair."""
        self.book.forget(target)
        self.ledger.interrupt()
        self._moves.restart()
        self._impossible.restart()

    def blind(self) -> dict[str, Habit]:
        return {name: habit for line in self._lines for name, habit in line.blind.items()}

    def checks(self) -> list[Check]:
        layout, slow = self.ledger.model.layout, self.blocks.sample_time
        names = [*layout.coolers, *layout.freezers]
        lacks: dict[str, Sequence[str]] = {
            "steps": [_RATE.format(2)] * (slow > 2),
            "silence": [],
            "outlet moves": self._unseen([*moves.NEEDS, "fan", "p_gc", "hp_valve"]),
            "impossible readings": self._unseen(["T_gc_out", "T_amb", "p_gc"]),
            "gas loop": self._unseen([*gas_loop.NEEDS, "it_compressor", "receiver_valve"]),
        }
        for declared in DECLARED:
            # Several cabinets have a check of their own in place of the coil's.
            if not (declared.name.endswith("coil") and len(names) > 2):
                lacks[declared.name] = [*missing(declared, layout), *self._unseen(declared.wants)]
        if names not in (["cooler"], ["freezer"], ["cooler", "freezer"]):
            wanted = [f"{kind}{name}" for name in names for kind in ("T_", "sh_")]
            wanted += [f"{name}_valve" for name in names]
            lacks["cabinets"] = self._unseen(wanted) if names else ["the cabinets' signals"]
        if self._demands or self._requests.loose:
            lacks["sequencers"] = [f"{rack}_1" for rack in sorted(self._requests.loose)]
        shares = {name: self._judged[name] / max(self._count, 1) for name in lacks}
        return [
            Check(name, share, list(dict.fromkeys(lacks[name])) or [_TIME] * (not share))
            for name, share in shares.items()
        ]

    def _unseen(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name not in self.blocks.seen]

    def _lay_out(self) -> None:
        """For the signals that have come so far. One that comes late starts the learning afresh."""
        blocks = self.blocks
        layout = Layout(blocks.seen, blocks.cabinets("cooler"), blocks.cabinets("freezer"))
        self.ledger = Ledger(Model(layout), blocks.interval)
        units = {rack: staging.units for rack, staging in blocks.racks.items()}
        self.inquest = Inquest(self.ledger, hypotheses(layout, units), self._strictness)
        self._lines = [
            cabinets.Cabinets(names, pressure, blocks.interval, layout.seen)
            for names, pressure in ((layout.coolers, "p_mt"), (layout.freezers, "p_lt"))
            if names not in ([], ["cooler"], ["freezer"])
        ]
        self._demands = [Demand(rack, blocks.interval) for rack in units]
        whole = [name for name in RACKS if name in layout.seen and name not in units]
        self._requests = Requests(whole, blocks.interval)
        self._able = np.zeros(len(self.ledger.lessons), bool)
        for standing in self.book.standing.values():
            standing.attach(self.ledger)

    def _outlet_moves(self, time: float, point: Point) -> Clue | None:
        book, alone = self.book, not self._is_ready("flash gas")
        if outlet := book.standing.get(OUTLET):  # only its end is news, if no other test sees that
            if not alone or self.blocks.sample_time <= SLOWEST:
                return None
            clue = self._moves.add(time, point, alone=True)
            ends = clue and abs(outlet.size + (clue.size or 0)) < abs(outlet.size) / 2
            return clue._replace(basis="jump") if clue and ends else None
        if time < book.latest + SETTLING:
            return None
        clue = self._moves.add(time, point, alone=alone and not book.standing)
        return None if self._is_restarting else clue

    @property
    def _is_restarting(self) -> bool:
        return self.ledger.has_stopped and self.ledger.stillness > RESTARTING

    def _is_ready(self, equation: str) -> bool:
        names = self.ledger.model.names
        return equation in names and bool(self.ledger.lessons[names.index(equation)] >= FEWEST)

    def _mind_the_silent(self, time: float) -> None:
        silence, book = self.silence, self.book
        for clue in silence.add(time, self.blocks.samples):
            self.hear(time, clue)
        for name, standing in list(book.standing.items()):
            silent = name in silence.silent
            if silent and standing.held is None:
                standing.held = silence.sensors[name].last
            elif not silent and standing.held is not None:
                del book.standing[name]  # it speaks again, and is believed until it is convicted
                self.ledger.interrupt()

    def _balance(self, time: float, raw: Point, point: Point) -> None:
        ledger, book = self.ledger, self.book
        values = ledger.add(point, self.blocks.elapsed)[1]
        view, count = ledger.view(), len(ledger.lessons)
        self._able = ledger.holding & (ledger.lessons >= FEWEST)
        for standing in book.standing.values():
            standing.follow(time, ledger, view, book.undo(raw, but=standing), values)
        if not self.inquest.is_prompted and ledger.lessons.any():
            self._requests.add(raw)
        if ledger.is_due:
            ledger.study(view, book.touched(count) | self.gas_loop.looping)
            self.inquest.note(point, ledger.lengths[0] * ledger.interval)
        if book.standing and time < self.gas_loop.strained_at + SETTLING:
            return  # the plant is far from anything that was learnt, and the cause is known
        wariness = book.wariness(time, count)
        if any(line.is_upset for line in self._lines):  # which upsets its suction line too
            wariness = np.where(self.inquest.urgent, wariness, np.maximum(wariness, WARINESS))
        verdict = self.inquest.add(time, view, wariness, self.silence.frozen, self._requests.loose)
        # An empty receiver sends gas through the expansion valves, which then seem at fault.
        is_explained = verdict and raw["level_rec"] < EMPTY and "_valve" in verdict.suspects[0]
        if verdict and not is_explained:
            book.convict(time, verdict, ledger)

    def _tally(self) -> None:
        able = {
            "steps": self._steps.judging,
            "silence": self.silence.judging,
            "outlet moves": self._moves.judging,
            "impossible readings": self._impossible.judging,
            "gas loop": self.gas_loop.judging,
            "sequencers": any(demand.judging for demand in self._demands),
            "cabinets": any(line.judging for line in self._lines),
        }
        self._count += 1
        for name, could in (
            *able.items(),
            *zip(self.ledger.model.names, self._able.tolist(), strict=True),
        ):
            self._judged[name] += could
