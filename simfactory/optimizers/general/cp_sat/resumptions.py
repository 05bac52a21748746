"""How the plant gives a crew back to paused work. Every run obeys this, so bounds stay valid.

Work that could go on does, unless one of its crews is short: of people who are with work that they
began earlier, or that resumes too. That need be checked only where it can become false, which is
when a window opens, a transfer lot is ready, or other work lets a crew go.
"""

from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from simfactory.optimizers.general.cp_sat.builder import Duty, ModelBuilder, Piece
from simfactory.optimizers.general.cp_sat.stretches import windows_of
from simfactory.optimizers.general.cp_sat.variables import Term


def resumption_rules_size(builder: ModelBuilder) -> int:
    """Return about how many pairs of stretches `add_resumption_rules` would relate."""
    return sum(len(builder.duties[crew]) for crew in _freed(builder)) ** 2


def add_resumption_rules(builder: ModelBuilder) -> None:
    pieces = builder.pieces
    opens = {time for piece in pieces for time, _ in windows_of(builder, piece.hours)}
    ends = [duty.end for crew in _freed(builder) for duty in builder.duties[crew]]
    times = [*ends, *(piece.ready for piece in pieces if not piece.is_first)]
    for time in (*sorted(opens), *{id(time): time for time in times}.values()):
        instant = _Instant(builder, time)
        for piece in pieces:
            instant.keep_going(piece)


def _freed(builder: ModelBuilder) -> list[int]:
    return sorted({crew for piece in builder.pieces for crew, _ in piece.freed})


class _Instant:
    def __init__(self, builder: ModelBuilder, time: Term) -> None:
        self._builder, self._time = builder, time
        self._covers: dict[tuple[int, int], IntVar] = {}
        self._short: dict[tuple[int, int], IntVar] = {}

    def keep_going(self, piece: Piece) -> None:
        builder, time, is_closed = self._builder, self._time, self._builder.boolean()
        windows = [[opens, closes - 1] for opens, closes in windows_of(builder, piece.hours)]
        closed = Domain.from_intervals(windows).complement()
        builder.model.add_linear_expression_in_domain(time, closed).only_enforce_if(is_closed)
        excuses = [
            is_closed,
            builder.claim(time < piece.ready + piece.is_first),
            builder.claim(time >= piece.done),
            *map(self._cover, piece.stretches),
            *(self._is_short(*need) for need in piece.freed),
        ]
        builder.model.add_bool_or(excuses).only_enforce_if(piece.when)

    def _cover(self, duty: Duty) -> IntVar:
        """Return a literal that implies that this work has its crew now, and is not new."""
        if (key := (id(duty.start), id(duty.is_present))) not in self._covers:
            time, begun = self._time, duty.start if duty.begun is None else duty.begun
            covers = self._builder.claim(duty.start <= time, begun < time, time < duty.end)
            self._builder.model.add_implication(covers, duty.is_present)
            self._covers[key] = covers
        return self._covers[key]

    def _is_short(self, crew: int, need: int) -> IntVar:
        if (crew, need) not in self._short:
            duties, size = self._builder.duties[crew], self._builder.shop.crews[crew].size
            busy = LinearExpr.weighted_sum([*map(self._cover, duties)], [d.need for d in duties])
            self._short[crew, need] = self._builder.claim(busy > size - need)
        return self._short[crew, need]
