"""Makes variables, intervals and the small constraints that all parts of the model need."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ortools.sat.python.cp_model import (
    BoundedLinearExpression,
    CpModel,
    Domain,
    IntervalVar,
    IntVar,
    LinearExpr,
    LiteralT,
)

from simfactory.model.availability import Availability

Term = LinearExpr | int


class OutOfTimeError(Exception):
    """The budget ran out while the model was being built."""


class Variables:
    def __init__(self, horizon: int, is_late: Callable[[], bool]) -> None:
        self.model = CpModel()
        self.horizon = horizon
        self.true = self.model.new_constant(1)
        self.is_late = is_late
        self._domains: dict[tuple[Availability, int, bool], dict[int, Domain]] = {}

    def spans(self, hours: Availability | None, work: int, is_whole: bool) -> dict[int, Domain]:
        """Return each time that work can take from start to end, with the starts that give it."""
        if hours is None:
            return {work: Domain(0, self.horizon)}
        if not hours.holds(work * is_whole):
            return {}
        if (hours, work, is_whole) not in self._domains:
            starts = defaultdict(list)
            for span, first, last in hours.spans(work, is_whole, 0, self.horizon):
                self.check_time()
                starts[span].append([first, last])
            domains = {span: Domain.from_intervals(ranges) for span, ranges in starts.items()}
            self._domains[hours, work, is_whole] = domains
        return self._domains[hours, work, is_whole]

    def keep_hours(self, start: Term, span: Term, spans: dict[int, Domain], when: IntVar) -> None:
        cases = [when] if len(spans) == 1 else [self.boolean() for _ in spans]
        if len(spans) != 1:
            self.model.add_exactly_one([*cases, ~when])
        for case, (length, starts) in zip(cases, spans.items(), strict=True):
            self.model.add_linear_expression_in_domain(start, starts).only_enforce_if(case)
            self.model.add(span == length).only_enforce_if(case)

    def check_time(self) -> None:
        if self.is_late():
            raise OutOfTimeError

    def boolean(self) -> IntVar:
        return self.model.new_bool_var("")

    def integer(self, low: int, high: int) -> IntVar:
        if high < low:
            self.model.add_bool_or([])
        return self.model.new_int_var(low, max(low, high), "")

    def instant(self) -> IntVar:
        return self.integer(0, self.horizon)

    def one_of(self, keys: Iterable[int]) -> dict[int, IntVar]:
        listed = list(keys)
        if len(listed) == 1:
            return {listed[0]: self.true}
        chosen = {key: self.boolean() for key in listed}
        self.model.add_exactly_one(chosen.values())
        return chosen

    def split(self, when: IntVar, keys: Sequence[int]) -> dict[int, IntVar]:
        """Return a literal for each key, of which one holds if ``when`` does, and else none."""
        if len(keys) == 1:
            return {keys[0]: when}
        chosen = {key: self.boolean() for key in keys}
        self.model.add_exactly_one([*chosen.values(), ~when])
        return chosen

    def any_of(self, exclusive: Sequence[IntVar]) -> IntVar:
        """Return whether any of these literals holds, of which no two can."""
        if len(exclusive) == 1:
            return exclusive[0]
        either = self.boolean()
        self.model.add_exactly_one([*exclusive, ~either])
        return either

    def both(self, one: IntVar, other: IntVar) -> IntVar:
        if one is self.true or other is self.true:
            return other if one is self.true else one
        both = self.boolean()
        self.model.add_bool_and([one, other]).only_enforce_if(both)
        self.model.add_bool_or([both, ~one, ~other])
        return both

    def claim(self, *conditions: BoundedLinearExpression | bool) -> IntVar:
        """Return a literal that implies the conditions."""
        self.check_time()
        literal = self.boolean()
        for condition in conditions:
            self.model.add(condition).only_enforce_if(literal)
        return literal

    def interval(self, start: Term, span: Term, end: Term, when: LiteralT) -> IntervalVar:
        if when is self.true:
            return self.model.new_interval_var(start, span, end, "")
        return self.model.new_optional_interval_var(start, span, end, when, "")

    def stretch(self, start: Term, end: Term, when: LiteralT, least: int = 0) -> IntervalVar:
        """Return an interval of any length from ``least`` on."""
        return self.interval(start, self.integer(least, max(least, self.horizon)), end, when)

    def limit(self, intervals: list[IntervalVar], needs: list[int], size: int) -> None:
        if size == 1:
            self.model.add_no_overlap(intervals)
        else:
            self.model.add_cumulative(intervals, needs, size)
