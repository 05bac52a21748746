"""A scenario as the engines read it: positions in place of ids, and ticks in place of units.

Copies are spelt out, groups are resolved, and every duration is its planned value. Build one
with `simfactory.model.indexing.shop_of`, and treat it as read-only.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from simfactory.model.availability import Availability
from simfactory.model.distribution import Distribution, RandomTime
from simfactory.model.scenario import Failures, Job, Routing, Scenario
from simfactory.model.time import Clock

NOTHING = -1
"""In place of a position, or of a time in a trace, where there is none."""

NEVER = 2**60
"""Later, or more, than anything in a shop. Several of them still add up within 64 bits."""

CrewNeeds = tuple[tuple[int, int], ...]
"""Pairs of a crew and the number needed."""


@dataclass(slots=True)
class ShopCrew:
    id: str
    size: int
    availability: Availability | None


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
    pin: int = NOTHING
    """The only start that it may have: a planner's, or that of work running at time 0."""
    is_running: bool = False
    pinned_to: str | None = None
    """The machine, work centre or group that a pin names. ``times`` has no other machines."""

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
    _joint: dict[tuple[int, CrewNeeds], Availability | None] = field(
        default_factory=dict, init=False
    )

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

    def setup_time(self, machine: int, before: int, operation: int) -> int:
        """Return an operation's whole setup on a machine that last did the family ``before``."""
        step = self.operations[operation]
        changeover = self.machines[machine].setup_time(before, step.family)
        return changeover + step.setups.get(machine, 0) if step.setups else changeover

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
                release=max(0, job.release + by),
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
            or any(machine.failures or machine.random_setups for machine in self.machines)
            or any(step.random_times or step.random_setups for step in self.operations)
            or any(isinstance(job.interarrival, Distribution) for job in self.scenario.jobs)
        )
