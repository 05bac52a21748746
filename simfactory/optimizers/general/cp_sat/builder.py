"""The model under construction, with the variables that all its parts share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ortools.sat.python.cp_model import (
    CpModel,
    Domain,
    IntervalVar,
    IntVar,
    LinearExpr,
    LiteralT,
)

from simfactory.model.availability import Availability
from simfactory.model.features import Feature, features_of
from simfactory.model.shop import NOTHING, CrewNeeds, Shop
from simfactory.optimizers.general.cp_sat.horizon import Horizon
from simfactory.optimizers.general.cp_sat.pools import pools_of

Term = LinearExpr | int

MOVES_PER_OPERATION = 5
"""Onto the machine, the start, off it, out of the output store, and a spare for staying put."""


class OutOfTimeError(Exception):
    """The budget ran out while the model was being built."""


class Duty(NamedTuple):
    """Work that holds some of a crew, if it takes place."""

    start: IntVar
    span: Term
    end: Term
    is_present: LiteralT
    need: int


class ModelBuilder:
    """Lists have an item for each operation. A pool goes by the first of its machines.

    An operation's times run ``taken <= load <= start <= end <= leave``: its machine is taken,
    work on the part begins (a setup, if that needs the part), and so on until the part leaves.
    """

    def __init__(
        self, shop: Shop, objective: str | None, horizon: Horizon, is_late: Callable[[], bool]
    ) -> None:
        self.model = CpModel()
        self.shop = shop
        self.heads = heads = horizon.heads
        self.features = features_of(shop)
        self.has_stores = Feature.FINITE_STORES in self.features
        self.pools = {pool.machines[0]: pool for pool in pools_of(shop, self.features, objective)}
        self.horizon = max(*horizon.ends, *heads.ends)
        self.true = self.model.new_constant(1)
        self.moves = MOVES_PER_OPERATION * len(shop.operations)
        self.is_late = is_late
        self._domains: dict[tuple[Availability, int, bool], dict[int, Domain]] = {}

        self.on: list[dict[int, IntVar]] = []
        self.start: list[IntVar] = []
        self.span: list[Term] = []
        self.end: list[Term] = []
        for operation, step in enumerate(shop.operations):
            self.check_time()
            self._add_operation(operation, horizon.ends[step.job] - heads.tail[operation])
        self.load = list(self.start)
        self.setup_start: dict[int, IntVar] = {}
        """Only where a setup has a time of its own. It equals the start if there is no setup."""
        self.leave: list[Term] = list(self.end)
        self.taken: list[IntVar] = []
        self.turn = {
            operation: self.integer(0, self.moves - 1)
            for operation, time in enumerate(heads.time)
            if not time
        }
        """Orders operations of no length within one instant, so that none wait in a circle."""
        self.arcs: dict[int, dict[tuple[int, int], IntVar]] = {}
        """For each pool with setups, which operation follows which. NOTHING is either end."""
        self.setups: defaultdict[int, list[tuple[IntVar, int, int]]] = defaultdict(list)
        """For each pool: an arc, the operation that it leads to, and its setup."""
        self.duties: defaultdict[int, list[Duty]] = defaultdict(list)

    def _add_operation(self, operation: int, latest_end: int) -> None:
        model, shop, step = self.model, self.shop, self.shop.operations[operation]
        times = {machine: time for machine, time in step.times.items() if machine in self.pools}
        on = self.one_of(times)
        head, least = self.heads.head[operation], self.heads.time[operation]
        latest = latest_end - least
        start = self.integer(head, latest if step.pin == NOTHING else min(latest, step.pin))
        hours = {machine: shop.availability(machine, step.crews) for machine in times}
        spans = {
            machine: self.spans(hours[machine], time, not step.interruptible)
            for machine, time in times.items()
        }
        values = sorted({span for each in spans.values() for span in each}) or [least]
        span: Term = values[0]
        end = start + span
        if len(values) > 1:
            span = model.new_int_var_from_domain(Domain.from_values(values), "")
            end = self.integer(head + least, latest_end)
            model.add(start + span == end)
        elif values[0] > least:
            model.add(end <= latest_end)
        if any(hours.values()):
            for machine, each in spans.items():
                self.keep_hours(start, span, each, on[machine])
        elif len(values) > 1:
            model.add(span == LinearExpr.weighted_sum(list(on.values()), list(times.values())))
        self.on.append(on)
        self.start.append(start)
        self.span.append(span)
        self.end.append(end)

    def spans(self, hours: Availability | None, work: int, is_whole: bool) -> dict[int, Domain]:
        """Return each time that work can take from start to end, with the starts that give it."""
        if hours is None:
            return {work: Domain(0, self.horizon)}
        if (hours, work, is_whole) not in self._domains:
            starts = defaultdict(list)
            for span, first, last in hours.spans(work, is_whole, 0, self.horizon):
                self.check_time()
                starts[span].append([first, last])
            domains = {span: Domain.from_intervals(ranges) for span, ranges in starts.items()}
            self._domains[hours, work, is_whole] = domains
        return self._domains[hours, work, is_whole]

    def keep_hours(self, start: IntVar, span: Term, spans: dict[int, Domain], when: IntVar) -> None:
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

    def interval(self, start: Term, span: Term, end: Term, when: LiteralT) -> IntervalVar:
        if when is self.true:
            return self.model.new_interval_var(start, span, end, "")
        return self.model.new_optional_interval_var(start, span, end, when, "")

    def stretch(self, start: Term, end: Term, when: LiteralT, least: int = 0) -> IntervalVar:
        """Return an interval of any length from ``least`` on."""
        return self.interval(start, self.integer(least, max(least, self.horizon)), end, when)

    def work(self, operation: int) -> IntervalVar:
        return self.interval(
            self.start[operation], self.span[operation], self.end[operation], self.true
        )

    def limit(self, intervals: list[IntervalVar], needs: list[int], size: int) -> None:
        if size == 1:
            self.model.add_no_overlap(intervals)
        else:
            self.model.add_cumulative(intervals, needs, size)

    def add_duty(
        self, needs: CrewNeeds, start: IntVar, span: Term, end: Term, when: LiteralT
    ) -> None:
        for crew, need in needs:
            self.duties[crew].append(Duty(start, span, end, when, need))

    def either_order(
        self, one: int, other: int, machine: int, is_ahead: IntVar
    ) -> list[tuple[int, int, list[LiteralT]]]:
        """Order two operations if they share a machine. Return each order with its conditions."""
        both = [on for k in (one, other) if (on := self.on[k][machine]) is not self.true]
        orders: list[tuple[int, int, list[LiteralT]]] = [
            (one, other, [is_ahead, *both]),
            (other, one, [~is_ahead, *both]),
        ]
        for first, second, when in orders:
            self.model.add(self.taken[second] >= self.leave[first]).only_enforce_if(when)
            self.in_turn(first, second, when)
        return orders

    def in_turn(self, earlier: int, later: int, when: Sequence[LiteralT] = ()) -> None:
        """Keep two operations in order even if both pass in one instant."""
        if earlier in self.turn and later in self.turn:
            self.model.add(self.turn[earlier] < self.turn[later]).only_enforce_if(when)
