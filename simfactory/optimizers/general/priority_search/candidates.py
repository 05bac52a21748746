"""What the search decides, and how the engine makes a schedule of it."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.engine.layout import Results
from simfactory.engine.running import Engine, Runner
from simfactory.model.distribution import Floats
from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan, batches_of
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints, Trace
from simfactory.optimizers.common.max_waits import MaxWaits
from simfactory.optimizers.common.warming import smallest_shop
from simfactory.optimizers.general.priority_search.batches import Batches
from simfactory.optimizers.general.priority_search.components import Components

_ONCE = range(1)


@cache
def load_engine() -> Engine:
    """Compile or load the engine, whose types are the same for every shop."""
    engine = Engine(smallest_shop())
    engine.runner(engine.policies.by_keys()).trace()
    return engine


def delayed_runs(engine: Engine, rule: str, wip_limit: int | None) -> Callable[[Ints], Trace]:
    """Return a function that runs a rule with an earliest start for each operation."""
    runner = engine.runner(engine.policies.by_rule(rule, wip_limit))

    def run(not_before: Ints) -> Trace:
        runner.policy.decisions["not_before"] = not_before
        return runner.trace()

    return run


class Candidate(NamedTuple):
    """The arrays have an item for each operation. Candidates share them, so they never change."""

    key: Floats
    """The lower goes first. In a strict run, that holds for tools and materials too, and equal
    keys on a batch machine make a batch."""
    option: Ints
    """Its machine, as a row of the shop's options. NOTHING leaves the choice to the run."""
    not_before: Ints
    is_strict: bool
    """Whether a machine waits for its lowest key. Otherwise it takes the lowest that is ready."""
    wip_limit: int | None = None
    staffing: Ints | None = None
    """Who does it; NOTHING leaves the choice to the run. None in a shop without such choices."""


class Decoder:
    """Runs candidates with planned durations. Each thread needs its own."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        policies, steps = engine.policies, engine.arrays.steps
        self._options = steps["options_from"].copy(), steps["options_to"].copy()
        self._machine = engine.arrays.options["machine"].copy()
        nothing = [NOTHING] * len(steps)
        self._dispatcher = engine.runner(policies.by_keys())
        self._follower = engine.runner(policies.following(Plan([], nothing)))
        self._replayer = engine.runner(policies.following(Plan([], nothing, nothing)))
        self.last: Runner = self._dispatcher
        """The runner that holds the last candidate's run."""
        shop = engine.shop
        self.batches = Batches(engine)
        self.max_waits, self.components = MaxWaits(shop), Components(shop)
        self._has_supplies = bool(features_of(shop) & {Feature.HOLDS, Feature.MATERIALS})
        self.skilled = [k for k, step in enumerate(shop.operations) if step.staffings]

    def run(self, candidate: Candidate) -> Results:
        self._decide(candidate)
        return self.last.results(_ONCE, with_machines=False, is_repeated=True)[0]

    def _decide(self, candidate: Candidate) -> None:
        key, option, not_before, is_strict, wip_limit, staffing = candidate
        self.last = self._follower if is_strict else self._dispatcher
        policy = self.last.policy
        decisions = policy.decisions
        decisions["key"], decisions["not_before"] = key, not_before
        if staffing is not None:
            decisions["staffing"] = staffing
        if is_strict:
            decisions["options_from"], decisions["options_to"] = option, option + 1
            machine = self._machine[option]
            if self._has_supplies:
                policy.set_turns(np.sort(key).searchsorted(key))
            if self.batches:
                self.batches.set_lanes(policy, key, option, machine)
            else:
                lanes = np.lexsort((key, machine))
                policy.set_lanes(lanes, machine[lanes])
        else:
            decisions["options_from"] = np.maximum(option, self._options[0])
            decisions["options_to"] = np.where(option == NOTHING, self._options[1], option + 1)
            policy.set_wip_limit(wip_limit)

    def delayed(self, candidate: Candidate) -> Candidate | None:
        """Return the candidate just run with the delays that its longest waits still need."""
        start, finish = (self.last.activities[name] for name in ("start", "finish"))
        if not self.max_waits or finish.min() == NOTHING:
            return None
        delays = self.max_waits.delays(start, finish, candidate.not_before)
        return None if delays is None else candidate._replace(not_before=delays)

    def orders(self, candidate: Candidate) -> Plan:
        """Return a strict candidate, less its delays, as a plan without times."""
        shop, order = self.engine.shop, candidate.key.argsort(kind="stable").tolist()
        machine, batches = self._machine[candidate.option].tolist(), {}
        if self.batches:
            self._decide(candidate)
            batches = batches_of(shop, order, machine, self.batches.numbers.tolist())
        teams = () if candidate.staffing is None else enumerate(candidate.staffing.tolist())
        staffing = {k: team for k, team in teams if team != NOTHING}
        return Plan(order, machine, batches=batches, staffing=staffing)

    def plan(self, candidate: Candidate) -> Plan | None:
        trace = self.trace(candidate)
        return trace.as_plan() if trace else None

    def trace(self, candidate: Candidate) -> Trace | None:
        """Return a candidate's run, unless that jams or slips."""
        results = self.run(candidate)
        is_broken = results.slip[0] or NOTHING in results.completion
        return None if is_broken else self.last.trace()

    def like(self, plan: Plan, is_strict: bool) -> Iterator[Candidate]:
        """Yield candidates with a plan's order, from the freest to the one that pins it all down.

        A delay that is not needed stands in the way of later gains, so of equals take the first.
        """
        decisions = self.engine.policies.following(plan).decisions
        key, option, start = (decisions[n].copy() for n in ("key", "options_from", "not_before"))
        jobs, job = self.engine.arrays.jobs, self.engine.arrays.steps["job"]
        is_entry = key == np.minimum.reduceat(key, jobs["steps_from"])[job]
        for first, others in plan.batches.items():
            key[list(others)] = key[first]
        free = np.full_like(option, NOTHING)
        staffings = [free, decisions["staffing"].copy()] if self.skilled else [None]
        if not is_strict:
            yield Candidate(key, free, 0 * start, is_strict, None, staffings[0])
        held = [0 * start, is_entry * start, start] if plan.start else [start]
        if plan.start and self.max_waits:
            held.insert(1, np.isin(np.arange(len(key)), self.max_waits.origins) * start)
        for delays, staffing in product(held, staffings):
            yield Candidate(key, option, delays, is_strict, None, staffing)

    def replayed(self, plan: Plan) -> Verdict | None:
        """Return the verdict on a timed plan, if it holds and gives the very same times again.

        A run does not always repeat when it is followed as a plan, since store places and crews
        are then handed out in another order.
        """
        self._replayer.follow(plan)
        trace = self._replayer.trace()
        if not trace.is_finished or trace.start.tolist() != list(plan.start or ()):
            return None
        verdict = judge(trace, plan)
        return verdict if verdict.is_feasible else None
