"""Runs the plant once."""

from collections import Counter
from collections.abc import Callable, Collection

from simfactory.model.errors import UnsupportedError
from simfactory.model.features import BASIC_FEATURES, FACTORY_FEATURES, RECIPE_FEATURES, Feature
from simfactory.model.memory import collector_paused
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.trace import Trace
from simfactory.plant.controller import Controller
from simfactory.plant.dispatcher import Dispatcher
from simfactory.plant.durations import Durations
from simfactory.plant.floor import Floor
from simfactory.plant.follower import Follower
from simfactory.plant.holds import Block, HoldPlanner, needs_holds
from simfactory.plant.rules import Rule
from simfactory.plant.standstill import take_stock

SUPPORTED = BASIC_FEATURES | FACTORY_FEATURES | RECIPE_FEATURES | {Feature.PINNED_STARTS}
"""The features that the plant obeys, and so the dispatching rules."""

# A block that still comes apart after this many later starts is in conflict with the orders.
_TRIALS_PER_BLOCK = 12

FloorBuilder = Callable[[Durations, Controller], Floor]


def run_plan(shop: Shop, plan: Plan, durations: Durations | None = None) -> Trace:
    """Follow a plan, timed or not. Without ``durations``, all goes as planned."""
    if durations is None and plan.start is None and needs_holds(shop):
        return _find_holds(shop, plan)[1]
    return run_held(durations or Durations(shop), plan, holds_for(shop, plan))


def holds_for(shop: Shop, plan: Plan) -> list[int] | None:
    """Return the earliest starts that `run_plan` would add to a plan without times."""
    return _find_holds(shop, plan)[0] if plan.start is None and needs_holds(shop) else None


def run_held(
    durations: Durations, plan: Plan, holds: list[int] | None, *, floor: FloorBuilder = Floor
) -> Trace:
    """Follow a plan whose holds are known, as when it is run many times."""
    return _run(durations, Follower(durations.shop, plan, holds), floor, None)


def run_with_delays(shop: Shop, plan: Plan, begun: Collection[int] = ()) -> Trace:
    """Follow a timed plan, but start work late enough to keep waits and groups together."""
    return _find_holds(shop, plan, begun)[1] if needs_holds(shop) else run_plan(shop, plan)


def run_rule(
    shop: Shop,
    rule: Rule,
    durations: Durations | None = None,
    *,
    wip_limit: int | None = None,
    until: int | None = None,
    floor: FloorBuilder = Floor,
) -> Trace:
    """Let each machine choose its work by a dispatching rule.

    Nothing happens at or after the tick ``until``, at which the trace then ends.
    """
    durations = durations or Durations(shop)
    return _run(durations, Dispatcher(durations.shop, rule, wip_limit), floor, until)


def _run(
    durations: Durations, controller: Follower | Dispatcher, build: FloorBuilder, until: int | None
) -> Trace:
    with collector_paused():
        floor = controller.floor = build(durations, controller)
        if until is not None:
            if floor.has_processes:
                raise UnsupportedError("a run with processes cannot be cut short with until")
            floor.until = until
        floor.run()
        waits = take_stock(floor) if until is None else {}
        trace = floor.log.trace(floor.stations, waits, until)
        # These refer to each other and to the stations, so their records would linger otherwise.
        vars(floor).clear()
        vars(controller).clear()
        return trace


def _find_holds(shop: Shop, plan: Plan, begun: Collection[int] = ()) -> tuple[list[int], Trace]:
    """Return holds that keep rigid work together, and their run; failing that, the first try."""
    planner = HoldPlanner(shop, plan, begun)
    trials = Counter[Block]()
    first_try = None
    while True:
        holds = planner.holds()
        trace = run_held(Durations(shop), plan, holds)
        first_try = first_try or (holds, trace)
        broken = planner.learn(trace)
        if broken is None:
            return holds, trace
        trials[broken] += 1
        if trials[broken] > _TRIALS_PER_BLOCK:
            return first_try
