"""The model under construction, with the variables that all its parts share."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ortools.sat.python.cp_model import (
    Domain,
    IntervalVar,
    IntVar,
    LinearExpr,
    LiteralT,
)

from simfactory.model.availability import Availability
from simfactory.model.features import Feature, features_of
from simfactory.model.shop import NOTHING, CrewNeeds, Shop
from simfactory.optimizers.common.heads import is_split
from simfactory.optimizers.general.cp_sat.horizon import Horizon
from simfactory.optimizers.general.cp_sat.pools import can_share, pools_of, scarce_freed_crews
from simfactory.optimizers.general.cp_sat.variables import Term, Variables

MOVES_PER_OPERATION = 5
"""Onto the machine, the start, off it, out of the output store, and a spare for staying put."""


class Duty(NamedTuple):
    """Work that holds some of a crew, if it takes place."""

    start: Term
    span: Term
    end: Term
    is_present: LiteralT
    need: int
    may_be_instant: bool = False
    begun: Term | None = None
    """When its operation or setup first started, if this is one stretch of it."""


class Mode(NamedTuple):
    """One way to do an operation, as far as that decides how long it takes."""

    machine: int
    hours: Availability | None
    freed: CrewNeeds
    """The crews that leave it in a pause."""
    length: int
    is_chosen: IntVar


class Piece(NamedTuple):
    """An operation, a transfer lot or a setup whose crews leave it in a pause."""

    ready: Term
    done: Term
    begun: Term
    hours: Availability | None
    freed: CrewNeeds
    when: IntVar
    is_first: bool
    """It has its crews when it is ready, since that is the start."""
    stretches: Sequence[Duty] = ()


class ModelBuilder(Variables):
    """Lists have an item for each operation. A pool goes by the first of its machines.

    An operation's times run ``taken <= load <= start <= end <= leave``: its machine is taken,
    work on the part begins (a setup, if that needs the part), and so on until the part leaves.
    """

    def __init__(
        self, shop: Shop, objective: str | None, horizon: Horizon, is_late: Callable[[], bool]
    ) -> None:
        super().__init__(max(*horizon.ends, *horizon.heads.ends), is_late)
        self.shop = shop
        self.heads = heads = horizon.heads
        self.features = features_of(shop)
        self.has_stores = Feature.FINITE_STORES in self.features
        self.pools = {pool.machines[0]: pool for pool in pools_of(shop, self.features, objective)}
        self.moves = MOVES_PER_OPERATION * len(shop.operations)
        self._may_be_missed = scarce_freed_crews(shop)

        self.on: list[dict[int, IntVar]] = []
        self.staffed: list[dict[int, IntVar]] = []
        """Whether each staffing does the work. Without a choice there is only NOTHING."""
        self.lengths: list[dict[int, dict[int, IntVar]]] = []
        """On each machine, whether the work is of each length. Only a batch has several."""
        self.modes: list[list[Mode]] = []
        self.stretched: set[int] = set()
        """The operations whose ends are left to `stretches`."""
        self.pieces: list[Piece] = []
        self.start: list[IntVar] = []
        self.span: list[Term] = []
        self.end: list[Term] = []
        for operation, step in enumerate(shop.operations):
            self.check_time()
            self._add_operation(operation, horizon.ends[step.job] - heads.tail[operation])
        self.leads = list(self.on)
        """As ``on``, but false for a lot that joins another's batch."""
        self.joins: dict[tuple[int, int, int], IntVar] = {}
        """By machine, lot and the leader of the batch."""
        self.load = list(self.start)
        self.setup_start: dict[int, IntVar] = {}
        """Only where a setup has a time of its own. It equals the start if there is no setup."""
        self.leave: list[Term] = list(self.end)
        self.taken: list[IntVar] = []
        self.vacated: dict[int, IntVar] = {}
        """Where that can be later than its ``leave``, when the last lot of a batch has left."""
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
        step, modes = self.shop.operations[operation], self._add_modes(operation)
        head, least = self.heads.head[operation], self.heads.time[operation]
        latest = latest_end - least
        start = self.integer(head, latest if step.pin == NOTHING else min(latest, step.pin))
        self.start.append(start)
        frees_crews = step.interruptible and any(mode.freed and mode.hours for mode in modes)
        if frees_crews or is_split(self.shop, operation):
            self.stretched.add(operation)
            self.span.append(self.integer(least, latest_end - head))
            self.end.append(self.integer(head + least, latest_end))
            self.model.add(start + self.span[-1] == self.end[-1])
        else:
            self._add_span(operation, latest_end)

    def _add_span(self, operation: int, latest_end: int) -> None:
        model, step = self.model, self.shop.operations[operation]
        start, modes = self.start[operation], self.modes[operation]
        head, least = self.heads.head[operation], self.heads.time[operation]
        spans = [self.spans(mode.hours, mode.length, not step.interruptible) for mode in modes]
        values = sorted({span for each in spans for span in each}) or [least]
        span: Term = values[0]
        end = start + span
        if len(values) > 1:
            span = model.new_int_var_from_domain(Domain.from_values(values), "")
            end = self.integer(head + least, latest_end)
            model.add(start + span == end)
        elif values[0] > least:
            model.add(end <= latest_end)
        if any(mode.hours for mode in modes):
            for mode, each in zip(modes, spans, strict=True):
                self.keep_hours(start, span, each, mode.is_chosen)
        elif len(values) > 1:
            chosen, lengths = [mode.is_chosen for mode in modes], [mode.length for mode in modes]
            model.add(span == LinearExpr.weighted_sum(chosen, lengths))
        self.span.append(span)
        self.end.append(end)

    def _add_modes(self, operation: int) -> list[Mode]:
        """Choose an operation's machine, its team and the length of its batch."""
        shop, step = self.shop, self.shop.operations[operation]
        on = self.one_of(machine for machine in step.times if machine in self.pools)
        staffed = self.one_of(range(len(step.staffings)) or [NOTHING])
        lengths = {m: self.split(is_on, self._lengths(operation, m)) for m, is_on in on.items()}
        # Teams take equally long if they have the same hours, and the same people leave a pause.
        teams: dict[tuple[CrewNeeds, CrewNeeds], list[IntVar]] = {}
        for staffing, is_chosen in staffed.items():
            team = step.team(staffing)
            timed = tuple((crew, 0) for crew, _ in team if shop.crews[crew].availability)
            teams.setdefault((timed, self.freed(team)), []).append(is_chosen)
        kinds = {k: self.any_of(own) if len(teams) > 1 else self.true for k, own in teams.items()}
        modes = [
            Mode(m, shop.availability(m, timed), freed, length, self.both(is_long, is_team))
            for m in on
            for length, is_long in lengths[m].items()
            for (timed, freed), is_team in kinds.items()
        ]
        self.on.append(on)
        self.staffed.append(staffed)
        self.lengths.append(lengths)
        self.modes.append(modes)
        return modes

    def freed(self, team: CrewNeeds) -> CrewNeeds:
        """Return the crews that leave a pause, and may then be missed."""
        return tuple((crew, need) for crew, need in team if need and crew in self._may_be_missed)

    def _lengths(self, operation: int, machine: int) -> list[int]:
        shop, own = self.shop, self.shop.operations[operation].times[machine]
        times = self.pools[machine].times if shop.machines[machine].capacity else {}
        longer = {t for k, t in times.items() if t > own and can_share(shop, machine, operation, k)}
        return [own, *sorted(longer)]

    def work(self, operation: int, when: IntVar | None = None) -> IntervalVar:
        times = self.start[operation], self.span[operation], self.end[operation]
        return self.interval(*times, self.true if when is None else when)

    def either_order(
        self, one: int, other: int, machine: int, is_ahead: IntVar
    ) -> list[tuple[int, int, list[LiteralT]]]:
        """Order two operations if they share a machine. Return each order with its conditions."""
        both: list[LiteralT] = [self.on[k][machine] for k in (one, other)]
        both = [is_on for is_on in both if is_on is not self.true]
        if can_share(self.shop, machine, one, other):
            in_one_batch = self.boolean()
            self.model.add(self.start[one] == self.start[other]).only_enforce_if(in_one_batch)
            both.append(~in_one_batch)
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
