"""Simulates a plan that `solve` has found, for each order's chance of being on time."""

from contextlib import suppress
from dataclasses import replace

from simfactory import engine
from simfactory.analysis.judge.rows import schedule_of
from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments.outcome import Outcome
from simfactory.experiments.sampling import Sampling, with_risk
from simfactory.experiments.shortages import shortages
from simfactory.experiments.simulating import shop_trial
from simfactory.experiments.tie_breaks import TINY, may_compile
from simfactory.experiments.trial import has_draws
from simfactory.model.schedule import Schedule
from simfactory.model.shop import Shop
from simfactory.model.streams import Streams
from simfactory.optimizers.common.budget import NotCompiledError
from simfactory.optimizers.common.contract import Request

_FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 30, 1000
# The operations that are simulated in all. Either takes about half a second.
_EFFORT_OF_THE_ENGINE, _EFFORT_OF_THE_PLANT = 600_000, 7000
_OPERATIONS_PER_START = 20  # Setting up a run of the plant takes as long as so many operations.


def seconds_for_chances(shop: Shop) -> float:
    return shop.is_random * (0.5 + 60e-6 * len(shop.operations))


def with_chances(outcome: Outcome, request: Request) -> Outcome:
    """The draws are those of `simulate` with the same seed, which no search has seen."""
    trace, plan, summary = outcome.trace, outcome.plan, outcome.summary
    if not (trace and plan and trace.shop.is_random) or summary.is_interrupted:
        return outcome
    # Ctrl-C ends the replications, and must not lose the plan.
    with suppress(KeyboardInterrupt):
        tally = _tally(trace.shop, schedule_of(trace.shop, plan), request)
        summary = replace(summary, chances=with_risk(summary, tally, None).risk)
        summary = summary.noting(shortages(Streams(trace.shop, request.seed), tally))
    return replace(outcome, summary=summary)


def _tally(shop: Shop, schedule: Schedule, request: Request) -> Tally:
    size, is_compiled = len(shop.operations), has_draws(shop) and loads_engine(shop, request)
    count = _EFFORT_OF_THE_PLANT // (size + _OPERATIONS_PER_START)
    count = _EFFORT_OF_THE_ENGINE // size if is_compiled else count
    sampling = Sampling(
        replications=min(max(count, _FEWEST_REPLICATIONS), _MOST_REPLICATIONS),
        seed=request.seed,
        workers=request.workers if is_compiled else 1,
        evaluator="kernel" if is_compiled else "simulation",
    )
    return sampling.tallies([shop_trial(shop.scenario, schedule, None, sampling)])[0]


def loads_engine(shop: Shop, request: Request) -> bool:
    """Load the engine if it is worth its while, and return whether it is there."""
    is_left_out = len(shop.operations) <= TINY and may_compile(shop, request)
    if is_left_out or request.evaluator == "simulation" or engine.obstacle(shop):
        return False
    budget = request.budget
    with suppress(NotCompiledError), budget.compiling_only_if(may_compile(shop, request)):
        with budget.compiling():
            from simfactory.optimizers.general.priority_search.candidates import load_engine

            load_engine()
        return True
    return False
