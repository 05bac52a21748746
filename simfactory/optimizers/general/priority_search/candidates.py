"""What the search decides, and how the engine makes a schedule of it."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.engine.layout import Results
from simfactory.engine.running import Engine, Runner
from simfactory.model.distribution import Floats
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints, Trace

_ONCE = range(1)


@cache
def load_engine() -> Engine:
    """Compile or load the engine, whose types are the same for every shop."""
    engine = Engine(shop_of(Scenario([Machine("M")], [Job("J", [Operation("O", {"M": 1})])])))
    engine.runner(engine.policies.by_keys()).trace()
    return engine


class Candidate(NamedTuple):
    """The arrays have an item for each operation. Candidates share them, so they never change."""

    key: Floats
    """The lower goes first."""
    option: Ints
    """Its machine, as a row of the shop's options. NOTHING leaves the choice to the run."""
    not_before: Ints
    is_strict: bool
    """Whether a machine waits for its lowest key. Otherwise it takes the lowest that is ready."""
    wip_limit: int | None = None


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

    def run(self, candidate: Candidate) -> Results:
        key, option, not_before, is_strict, wip_limit = candidate
        self.last = self._follower if is_strict else self._dispatcher
        policy = self.last.policy
        decisions = policy.decisions
        decisions["key"], decisions["not_before"] = key, not_before
        if is_strict:
            decisions["options_from"], decisions["options_to"] = option, option + 1
            machine = self._machine[option]
            lanes = np.lexsort((key, machine))
            policy.set_lanes(lanes, machine[lanes])
        else:
            decisions["options_from"] = np.maximum(option, self._options[0])
            decisions["options_to"] = np.where(option == NOTHING, self._options[1], option + 1)
            policy.set_wip_limit(wip_limit)
        return self.last.results(_ONCE, with_machines=False, is_repeated=True)[0]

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
        if not is_strict:
            yield Candidate(key, np.full_like(option, NOTHING), 0 * start, is_strict)
        for delays in (0 * start, is_entry * start, start) if plan.start else (start,):
            yield Candidate(key, option, delays, is_strict)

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
