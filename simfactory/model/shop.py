"""A scenario as the engines read it: positions in place of ids, and ticks in place of units.

Copies are spelt out, groups are resolved, and every duration is its planned value. Build one
with `simfactory.model.indexing.shop_of`, and treat it as read-only.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from simfactory.model.availability import Availability
from simfactory.model.distribution import Distribution, Duration, RandomTime
from simfactory.model.lot import portion
from simfactory.model.recipes import busy_time
from simfactory.model.scenario import Failures, Job, MaintenanceClock, Routing, Scenario
from simfactory.model.time import Clock

NOTHING = -1
"""In place of a position, or of a time in a trace, where there is none."""

NEVER = 2**60
"""Later, or more, than anything in a shop. Several of them still add up within 64 bits."""

CrewNeeds = tuple[tuple[int, int], ...]
"""Pairs of a crew and the number needed. With 0, only its hours count, as for a held tool."""

Amounts = tuple[tuple[int, int], ...]
"""Pairs of a material and the amount for the whole lot."""


class WaitLimits(NamedTuple):
    """How long after the end of ``origin`` an operation may start. No upper limit is NEVER."""

    origin: int
    least: int
    most: int
    since: int
    """When the origin ended, if that was before time 0. It is then NOTHING."""


NO_WAIT = WaitLimits(NOTHING, 0, NEVER, 0)


class ShopHold(NamedTuple):
    """Tools that are taken as ``first`` starts, or NOTHING before time 0, until ``last`` ends."""

    crew: int
    number: int
    first: int
    last: int


class Service(NamedTuple):
    """A machine's plan of maintenance. It counts in ticks, or as a job's ``load`` does."""

    every: int
    duration: Duration
    clock: MaintenanceClock
    used: int

    @property
    def first_due(self) -> int:
        """When it falls due, or NEVER while that depends on the work to come."""
        is_known = self.clock == "elapsed" or self.used >= self.every
        return self.every - self.used if is_known else NEVER


class ShopMaterial(NamedTuple):
    """Amounts are whole numbers, of which ``scale`` make a unit."""

    id: str
    stock: int
    receipts: tuple[tuple[int, int], ...]
    """Pairs of a time and an amount, earliest first."""
    scale: int


@dataclass(slots=True)
class ShopCrew:
    id: str
    size: int
    availability: Availability | None
    free_in_pauses: bool = False


@dataclass(slots=True)
class ShopMachine:
    id: str
    input_store: int | None
    output_store: int | None
    availability: Availability | None
    """None for a machine that is always open. Includes ``available_from``."""
    available_from: int
    initial_family: int
    setups: dict[tuple[int, int], int]
    default_setup: int
    random_setups: dict[tuple[int, int] | None, Distribution]
    """By pair of families; None stands for the default."""
    setup_needs_part: bool
    setup_crews: CrewNeeds
    failures: Failures | None
    has_lot_setups: bool = False
    """Whether an operation has a setup of its own here, whatever went before."""
    rule: str | None = None
    """Its own dispatching rule, in place of the plant's."""
    capacity: int = 0
    minimum: int = 0
    """The most and the least load of a batch. Both are 0 unless it is a batch machine."""
    maintenance: tuple[Service, ...] = ()
    bay_of: int = NOTHING
    """For a bay, its unlimited machine. Bays follow the listed machines, and do one operation."""
    min_run: int = 0
    """The lots that it does after a changeover before it has another."""

    @property
    def has_changeovers(self) -> bool:
        return bool(self.default_setup or self.setups)

    @property
    def has_setups(self) -> bool:
        return self.has_lot_setups or self.has_changeovers

    def setup_time(self, before: int, after: int) -> int:
        """Return the changeover between two families. A fresh machine has NOTHING before."""
        if (listed := self.setups.get((before, after))) is not None:
            return listed
        return self.default_setup if NOTHING != before != after else 0

    def random_setup(self, before: int, after: int) -> Distribution | None:
        is_default = (before, after) not in self.setups and before not in (after, NOTHING)
        return self.random_setups.get(None if is_default else (before, after))


@dataclass(slots=True)
class ShopOperation:
    id: str
    job: int
    times: dict[int, int]
    """Planned time on each eligible machine, lowest machine first."""
    random_times: dict[int, RandomTime] | None
    family: int
    release: int
    """Its own release. The job's applies as well."""
    after: tuple[int, ...]
    """Operations of the same job that end first, the route's previous one included."""
    followers: tuple[int, ...]
    crews: CrewNeeds
    interruptible: bool
    exclusive: tuple[int, ...] = ()
    synchronized: tuple[int, ...] = ()
    """The whole group that ends with it, itself included."""
    setups: dict[int, int] | None = None
    """Its own setup on the machines where it has one. A changeover comes on top."""
    random_setups: dict[int, Distribution] | None = None
    intervals: dict[int, int] | None = None
    """On the machines where it has one, the work after which the next lot can come on."""
    pin: int = NOTHING
    """The only start that it may have: a planner's, or that of work running at time 0."""
    is_running: bool = False
    pinned_to: str | None = None
    """The machine, work centre or group that a pin names. ``times`` has no other machines."""
    wait: WaitLimits | None = None
    consumes: Amounts = ()
    produces: Amounts = ()
    by_skill: bool = False
    """Whether it asks for a skill, so that a schedule says who does it."""
    staffings: tuple[CrewNeeds, ...] = ()
    """The teams that can do it, if there are several. Each includes ``crews``."""
    same_machine: tuple[int, ...] = ()
    """The whole group that must choose one machine, itself included."""
    fixed: dict[int, int] | None = None
    """In a job with scrap or transfer lots, the part of each time that is not for the units."""
    overlaps: bool = False
    """Whether it may begin on the first transfer lot of the operation before it."""
    probability: float = 1.0
    scrap: float = 0.0
    rework: float = 0.0
    back_to: int = NOTHING
    batch: tuple[int, int] | None = None
    """The most and the least load of its batches, in place of its machines'."""
    keeps_setup: bool = False
    """Whether it needs no changeover, and leaves the machine set up as it was."""
    expedite: bool = True
    """Whether a rule puts the lot first while its longest wait runs."""

    def team(self, staffing: int) -> CrewNeeds:
        """Return all its crews, under one of its staffings or under NOTHING."""
        return self.crews if staffing == NOTHING else self.staffings[staffing]

    @property
    def pinned(self) -> str | None:
        """What the planner has fixed, as results say it."""
        has_start = self.pin != NOTHING and not self.is_running
        return " and ".join(["machine"] * bool(self.pinned_to) + ["start"] * has_start) or None


@dataclass(slots=True)
class ShopJob:
    id: str
    operations: range
    release: int
    due: int | None
    deadline: int | None
    weight: int
    """In parts of ``Shop.weight_scale``."""
    after: tuple[int, ...]
    followers: tuple[int, ...]
    no_wait: bool
    """False for a job of one operation, which has nowhere to wait."""
    routing: Routing
    """``sequence`` for a job of one operation."""
    distinct_machines: bool
    listed: Job
    """The job as the scenario lists it, with its product's routing."""
    priority: float = 0
    """Under a dispatching rule, a higher one goes first."""
    early: int = 0
    """How long before time 0 it was released. Its ``release`` is then 0."""
    load: int = 0
    """Its quantity in parts of ``Shop.load_scale``, if any machine counts units."""
    transfer_lots: int = 1
    transfer_share: float = 1.0
    """The share of the units in each transfer lot but the last."""
    has_chances: bool = False
    """Whether a simulation may scrap it, send it back or skip an operation."""

    @property
    def promise(self) -> int | None:
        """Its due date, or else its deadline."""
        return self.deadline if self.due is None else self.due


@dataclass(eq=False, repr=False)
class Shop:
    scenario: Scenario
    clock: Clock
    machines: list[ShopMachine]
    crews: list[ShopCrew]
    jobs: list[ShopJob]
    operations: list[ShopOperation]
    families: list[str]
    transport: dict[tuple[int, int], int]
    random_transport: dict[tuple[int, int], Distribution]
    weight_scale: int
    horizon: int
    """A time by which the jobs, run one at a time, are done if no shift calendar holds them up."""
    end_of_time: int | None = None
    """What closes for ever opens again after this, so it is a deadline of the jobs concerned."""
    wip_limit: int | None = None
    """A dispatching rule keeps new jobs outside while this many are in the plant."""
    materials: list[ShopMaterial] = field(default_factory=list)
    holds: list[ShopHold] = field(default_factory=list)
    load_scale: int = 1
    is_long_run: bool = False
    """Whether draws and rules must not depend on how many copies of a job are spelt out."""
    caveats: list[str] = field(default_factory=list)
    """What had to be assumed, or has no effect. The user is to be warned of each."""
    _joint: dict[tuple[int, CrewNeeds], Availability | None] = field(
        default_factory=dict, init=False
    )
    _staffings: dict[object, list[int]] = field(default_factory=dict, init=False)

    def availability(self, machine: int, crews: CrewNeeds) -> Availability | None:
        """Return when the machine and the crews can all work, or None for always."""
        if not crews:
            return self.machines[machine].availability
        if (machine, crews) not in self._joint:
            joint = self.machines[machine].availability
            for crew, _ in crews:
                if own := self.crews[crew].availability:
                    joint = joint & own if joint else own
            self._joint[machine, crews] = joint
        return self._joint[machine, crews]

    def staffings_on(self, operation: int, machine: int) -> list[int]:
        """Return the staffings that share enough of a shift with the machine to do the work."""
        step = self.operations[operation]
        longest = self._longest_in_batch.get((machine, step.family), busy_time(step, machine))
        unbroken = 0 if step.interruptible else longest
        if (key := (machine, step.staffings, unbroken)) not in self._staffings:
            hours = (self.availability(machine, team) for team in step.staffings)
            able = [k for k, own in enumerate(hours) if not own or own.holds(unbroken)]
            self._staffings[key] = able
        return self._staffings[key]

    @cached_property
    def _longest_in_batch(self) -> dict[tuple[int, int], int]:
        """By batch machine and family, the longest that a batch can take."""
        longest: dict[tuple[int, int], int] = {}
        for step in self.operations if self.has_batches else ():
            for machine, time in step.times.items():
                if self.machines[machine].capacity:
                    longest[machine, step.family] = max(
                        time, longest.get((machine, step.family), 0)
                    )
        return longest

    def feeds(self, operation: int) -> bool:
        """Whether the next operation may begin on this one's first transfer lot."""
        return operation + 1 < len(self.operations) and self.operations[operation + 1].overlaps

    def transfer_marks(self, operation: int, machine: int, length: int) -> list[int]:
        """Return how much of its work an operation has done at the end of each transfer lot."""
        step = self.operations[operation]
        job, fixed = self.jobs[step.job], (step.fixed or step.times)[machine]
        shares = (lot * job.transfer_share for lot in range(1, job.transfer_lots))
        return [*(portion(length, fixed, step.times[machine], share) for share in shares), length]

    def setup_time(self, machine: int, before: int, operation: int) -> int:
        """Return an operation's whole setup on a machine that last did the family ``before``."""
        step = self.operations[operation]
        spec = self.machines[machine]
        changeover = 0 if step.keeps_setup else spec.setup_time(before, step.family)
        return changeover + step.setups.get(machine, 0) if step.setups else changeover

    def batch_limits(self, operation: int, machine: int) -> tuple[int, int]:
        """Return the most and the least load of its batch there: both 0, if it runs alone."""
        spec, own = self.machines[machine], self.operations[operation].batch
        return own if own and spec.capacity else (spec.capacity, spec.minimum)

    @property
    def far_due(self) -> float:
        """What a rule takes for the due date of a job without one."""
        return 2.0**52 if self.is_long_run else 2.0 * self.horizon

    @cached_property
    def sites(self) -> list[int]:
        """For each machine, the one that the scenario lists: itself, unless it is a bay."""
        return [k if m.bay_of == NOTHING else m.bay_of for k, m in enumerate(self.machines)]

    @cached_property
    def has_batches(self) -> bool:
        return any(machine.capacity for machine in self.machines)

    @cached_property
    def has_scarce_supplies(self) -> bool:
        """Whether work may wait for more than a fixed crew that other work is about to free."""
        return bool(self.holds or self.materials) or any(
            crew.skills or crew.free_in_pauses for crew in self.scenario.crews
        )

    @cached_property
    def has_tied_choices(self) -> bool:
        """Whether a rule, to choose an operation, must look at others or at the stock."""
        return (
            self.has_batches
            or bool(self.holds or self.materials)
            or any(job.no_wait or job.distinct_machines for job in self.jobs)
            or any(job.routing == "concurrent" or job.listed.same_machine for job in self.jobs)
        )

    @cached_property
    def has_chances(self) -> bool:
        return any(job.has_chances for job in self.jobs)

    @cached_property
    def pinned(self) -> list[int]:
        """The operations whose start is fixed."""
        return [k for k, step in enumerate(self.operations) if step.pin != NOTHING]

    @cached_property
    def running(self) -> list[int]:
        """Those of the pinned operations that are running at time 0."""
        return [k for k in self.pinned if self.operations[k].is_running]

    @cached_property
    def releases(self) -> list[int]:
        """For each operation, the later of its own release and its job's."""
        of_job = [job.release for job in self.jobs]
        return [
            max(s.release, of_job[s.job]) if s.release else of_job[s.job] for s in self.operations
        ]

    def with_drift(self, drift: Sequence[int]) -> "Shop":
        """Return the shop with each job's dates moved, as random arrivals move them."""
        if not any(drift):
            return self
        jobs, operations = list(self.jobs), list(self.operations)
        for position, (job, by) in enumerate(zip(self.jobs, drift, strict=True)):
            jobs[position] = replace(
                job,
                release=max(0, job.release - job.early + by),
                due=None if job.due is None else job.due + by,
                deadline=None if job.deadline is None else job.deadline + by,
            )
            for k, listed in zip(job.operations, job.listed.operations, strict=True):
                if listed.release is not None:
                    operations[k] = replace(
                        operations[k], release=max(0, operations[k].release + by)
                    )
        return replace(self, jobs=jobs, operations=operations)

    def release(self, operation: int) -> int:
        return self.releases[operation]

    def label(self, operation: int) -> str:
        """Return how messages name an operation."""
        step = self.operations[operation]
        return f"{self.jobs[step.job].id} ({step.id})"

    @cached_property
    def has_instant_work(self) -> bool:
        """Whether any operation can be of no length."""
        return any(0 in step.times.values() for step in self.operations)

    @cached_property
    def is_random(self) -> bool:
        """Whether two simulations can differ from each other or from the plan."""
        return bool(
            self.random_transport
            or self.has_chances
            or any(machine.maintenance for machine in self.machines)
            or any(machine.failures or machine.random_setups for machine in self.machines)
            or any(step.random_times or step.random_setups for step in self.operations)
            or any(isinstance(job.interarrival, Distribution) for job in self.scenario.jobs)
        )
