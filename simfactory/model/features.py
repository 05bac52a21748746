"""Names the features that a scenario uses, so that a method can refuse what it cannot honour."""

from enum import Enum
from weakref import WeakKeyDictionary

from simfactory.model.shop import NEVER, Shop


class Feature(Enum):
    """The value is how messages name the feature."""

    MULTIPLE_OPERATIONS = "jobs with several operations"
    ALTERNATIVE_MACHINES = "alternative machines"
    RELEASES = "job releases"
    OPERATION_RELEASES = "releases of single operations"
    DEADLINES = "deadlines"
    JOB_PRECEDENCE = "precedence between jobs"
    SETUPS = "setups"
    LOT_SETUPS = "a setup for each lot"
    SETUP_NEEDS_PART = "setups that need the part"
    FINITE_STORES = "finite stores"
    NO_WAIT = "no-wait jobs"
    ANY_ORDER = "routing: any_order"
    CONCURRENT = "routing: concurrent"
    EXCLUSIVE = "exclusive operations"
    SYNCHRONIZED = "synchronized operations"
    DISTINCT_MACHINES = "distinct_machines"
    SAME_ORDER = "same_order"
    AVAILABLE_FROM = "machines that start late (available_from)"
    CALENDARS = "shifts or unavailable periods"
    CREWS = "crews"
    TRANSPORT = "transport times"
    RUNNING_WORK = "work that is running at time 0"
    PINNED_STARTS = "pinned starts"
    BATCHES = "batch machines"
    MIN_WAITS = "min_wait"
    MAX_WAITS = "max_wait"
    HOLDS = "held tools"
    SAME_MACHINE = "same_machine"
    SKILLS = "a choice of crews by skill"
    FREED_CREWS = "crews that leave paused work"
    MATERIALS = "materials"
    TRANSFER_LOTS = "transfer lots"
    INTERVALS = "machines that take the next lot after an interval"
    BATCH_LIMITS = "batch limits of single operations"
    KEPT_SETUPS = "operations that keep the setup"
    MIN_RUNS = "min_run"


BASIC_FEATURES = frozenset(
    Feature[name]
    for name in (
        *("MULTIPLE_OPERATIONS", "ALTERNATIVE_MACHINES", "RELEASES", "OPERATION_RELEASES"),
        *("DEADLINES", "JOB_PRECEDENCE", "SETUPS", "LOT_SETUPS", "SETUP_NEEDS_PART"),
        *("FINITE_STORES", "NO_WAIT", "ANY_ORDER", "CONCURRENT", "EXCLUSIVE", "SYNCHRONIZED"),
        *("DISTINCT_MACHINES", "SAME_ORDER", "AVAILABLE_FROM", "CALENDARS", "CREWS", "TRANSPORT"),
        "RUNNING_WORK",
    )
)
"""What every general method and bound honours. Do not extend it: add a new feature to the
``SUPPORTED`` of each module that has learnt it, so that all others refuse it."""

FACTORY_FEATURES = frozenset(
    Feature[name]
    for name in (
        *("BATCHES", "MIN_WAITS", "MAX_WAITS", "HOLDS", "SAME_MACHINE", "SKILLS", "FREED_CREWS"),
        *("MATERIALS", "TRANSFER_LOTS"),
    )
)

RECIPE_FEATURES = frozenset(
    {Feature.INTERVALS, Feature.BATCH_LIMITS, Feature.KEPT_SETUPS, Feature.MIN_RUNS}
)

_known: WeakKeyDictionary[Shop, frozenset[Feature]] = WeakKeyDictionary()


def features_of(shop: Shop) -> frozenset[Feature]:
    """Return the features that can affect a plan. What only a simulation draws cannot."""
    if shop not in _known:
        _known[shop] = _find(shop)
    return _known[shop]


def _find(shop: Shop) -> frozenset[Feature]:
    jobs, steps, machines = shop.jobs, shop.operations, shop.machines
    has_parts = any(len(job.operations) > 1 and job.routing != "concurrent" for job in jobs)
    with_setups = [machine for machine in machines if machine.has_setups]
    has_crews = any(step.crews or step.staffings for step in steps)
    has_crews |= any(machine.setup_crews for machine in with_setups)
    waits = [step.wait for step in steps if step.wait]
    used = {
        Feature.MULTIPLE_OPERATIONS: len(steps) > len(jobs),
        Feature.ALTERNATIVE_MACHINES: any(len(step.times) > 1 for step in steps),
        Feature.RELEASES: any(job.release for job in jobs),
        Feature.OPERATION_RELEASES: any(step.release > jobs[step.job].release for step in steps),
        Feature.DEADLINES: any(job.deadline is not None for job in jobs),
        Feature.JOB_PRECEDENCE: any(job.after for job in jobs),
        Feature.SETUPS: bool(with_setups),
        Feature.LOT_SETUPS: any(machine.has_lot_setups for machine in with_setups),
        Feature.SETUP_NEEDS_PART: any(machine.setup_needs_part for machine in with_setups),
        Feature.FINITE_STORES: has_parts and _stores_matter(shop),
        Feature.NO_WAIT: any(job.no_wait for job in jobs),
        Feature.ANY_ORDER: any(job.routing == "any_order" for job in jobs),
        Feature.CONCURRENT: any(job.routing == "concurrent" for job in jobs),
        Feature.EXCLUSIVE: any(step.exclusive for step in steps),
        Feature.SYNCHRONIZED: any(step.synchronized for step in steps),
        Feature.DISTINCT_MACHINES: any(job.distinct_machines for job in jobs),
        Feature.SAME_ORDER: shop.scenario.same_order and len(steps) > len(jobs),
        Feature.AVAILABLE_FROM: any(machine.available_from for machine in machines),
        Feature.CALENDARS: (has_crews and any(crew.availability for crew in shop.crews))
        or any(
            hours.weekly or hours.settled > machine.available_from
            for machine in machines
            if (hours := machine.availability)
        ),
        Feature.CREWS: has_crews,
        Feature.TRANSPORT: bool(shop.transport) and len(steps) > len(jobs),
        Feature.RUNNING_WORK: bool(shop.running),
        Feature.PINNED_STARTS: len(shop.pinned) > len(shop.running),
        Feature.BATCHES: shop.has_batches
        and any(machines[machine].capacity for step in steps for machine in step.times),
        Feature.MIN_WAITS: any(wait.least for wait in waits),
        Feature.MAX_WAITS: any(wait.most < NEVER for wait in waits),
        Feature.HOLDS: bool(shop.holds),
        Feature.SAME_MACHINE: any(step.same_machine for step in steps),
        Feature.SKILLS: any(step.staffings for step in steps),
        Feature.MATERIALS: bool(shop.materials) and any(step.consumes for step in steps),
        Feature.TRANSFER_LOTS: any(job.transfer_lots > 1 for job in jobs),
        Feature.INTERVALS: any(step.intervals for step in steps),
        Feature.BATCH_LIMITS: shop.has_batches and any(step.batch for step in steps),
        Feature.KEPT_SETUPS: any(machine.has_changeovers for machine in with_setups)
        and any(step.keeps_setup for step in steps),
        Feature.MIN_RUNS: any(m.min_run > 1 and m.has_changeovers for m in with_setups),
    }
    can_pause = used[Feature.CALENDARS] or used[Feature.TRANSFER_LOTS]
    used[Feature.FREED_CREWS] = can_pause and any(crew.free_in_pauses for crew in shop.crews)
    return frozenset(feature for feature, is_used in used.items() if is_used)


def _stores_matter(shop: Shop) -> bool:
    """A part is held up only where input is limited, and so is output or the way is long."""
    limited_input = any(machine.input_store is not None for machine in shop.machines)
    limited_output = any(machine.output_store is not None for machine in shop.machines)
    return limited_input and (limited_output or bool(shop.transport))
