"""Runs the search, and confirms its winner on replications that the search has not seen.

The best of many designs owes part of its lead to luck, so no figure of the search is reported.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments import comparing, options, solving
from simfactory.experiments.cluster import connected
from simfactory.experiments.comparing import Alternative
from simfactory.experiments.execution import Trial
from simfactory.experiments.sampling import MAX_REPLICATIONS, Sampling
from simfactory.experiments.tuning.goal import Goal
from simfactory.experiments.tuning.racing import FIRST_ROUND
from simfactory.experiments.tuning.samples import Samples
from simfactory.experiments.tuning.search import MOST_TO_ENUMERATE, Search
from simfactory.experiments.tuning.space import Design, Space
from simfactory.experiments.tuning.study import Study
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.errors import InputError
from simfactory.model.rules import RULES
from simfactory.model.schedule import Schedule
from simfactory.optimizers.common.budget import Budget, Progress
from simfactory.plant.rules import Rule

_FINALISTS = 5
# The shares of a time limit at which the search, and then that for the curve, must end.
_SEARCH_ENDS, _CURVE_ENDS = 0.6, 0.75
_SECONDS_AFTER_INTERRUPT = 2.0
_SECONDS_TO_BALANCE = 2.0


def tune(
    space: Space,
    goal: Goal,
    policy: Schedule | Assignment | Rule,
    sampling: Sampling,
    units: int | None = None,
    time_limit: float | None = None,
) -> Study:
    most = options.whole("replications", sampling.replications, 2, MAX_REPLICATIONS)
    seconds = None if time_limit is None else options.seconds("time_limit", time_limit)
    budget = Budget(seconds=seconds, on_progress=sampling.on_progress)
    clock = _Clock(budget, sampling.on_progress)
    with ExitStack() as stack:
        stack.enter_context(solving.stopping_on_interrupt(budget))
        policy = _checked(space, policy, units, sampling, budget.seconds)
        remote = sampling.cluster
        shared: dict[str, Any] = {
            "workers": options.worker_count(sampling.workers),
            "cluster": None if remote is None else stack.enter_context(connected(remote)),
            "must_stop": clock.must_stop,
        }

        def trial_of(design: Design, is_checked: bool = True) -> Trial:
            case = Alternative("the schedule", space.scenario(design), policy)
            trial: Any = comparing.trial_of(case, solving.Search(), sampling, units)
            # However few replications this design gets, there are enough in all for the engine.
            trial.replications, trial.is_checked = MAX_REPLICATIONS, is_checked
            return trial  # type: ignore[no-any-return]

        trial_of(space.baseline)  # What is wrong with every design is the user's to mend.
        # The search's replications lie beyond any that `simulate` and the confirmation make.
        seen = Samples(lambda d: trial_of(d, False), goal.metrics, first=MAX_REPLICATIONS, **shared)
        search = Search(space, goal, seen, most, sampling.seed)
        finalists, curve = _search(search, most, clock)
        is_cut_short = clock.was_cut_short
        fresh = Samples(trial_of, goal.metrics, first=0, keeps_machines=True, **shared)
        tallies = _confirm(fresh, [space.baseline, *finalists], curve, most, clock)
    count = len(tallies[finalists[0]].per_run["makespan"])
    study = Study(
        space=space,
        goal=goal,
        policy=policy,
        sampling=replace(sampling, replications=count, on_progress=None),
        units=units,
        fresh=tallies,
        overloaded=fresh.overloaded,
        finalists=finalists,
        points=[design for design in curve if design in tallies],
        statistics={
            "method": "race of all" if search.is_exhaustive else "local search",
            "stopped_by": ("Ctrl-C" if budget.interrupted else "the time limit")
            if is_cut_short
            else None,
            "designs_tried": len(seen.tallies),
            "designs_unfinished": sum(seen.unfinished_share(d) > 0 for d in seen.tallies),
            "designs_refused": len(seen.refused),
            "search_replications": seen.replications,
            "fresh_replications": fresh.replications,
        },
        refusals=list(dict.fromkeys(seen.refused.values())),
    )
    chosen = Alternative("the chosen design", space.scenario(study.winner), policy)
    study.caveats = comparing.caveats_of(chosen, trial_of(study.winner), tallies[study.winner])
    return study


class _Clock:
    """Ends each phase in time, and moves the progress bar."""

    def __init__(self, budget: Budget, on_progress: Callable[[Progress], None] | None) -> None:
        self.budget = budget
        self.deadline = math.inf
        self.hears_interrupt = True
        self.was_cut_short = False
        self.state: Callable[[], tuple[float, float | None]] = lambda: (0.0, None)
        """Gives the share of the work that is done, and the best value."""
        self._on_progress = on_progress
        self._share, self._told_at = 0.0, -math.inf

    def must_stop(self) -> bool:
        budget, now = self.budget, self.budget.elapsed
        if self._on_progress and now - self._told_at >= 0.1:
            share, best = self.state()
            self._share, self._told_at = max(self._share, share, now / budget.seconds), now
            self._on_progress(Progress(now, min(self._share, 1.0), best))
        is_over = now >= self.deadline or (budget.interrupted and self.hears_interrupt)
        self.was_cut_short |= is_over
        return is_over


def _search(search: Search, most: int, clock: _Clock) -> tuple[list[Design], list[Design]]:
    """Return the finalists, and the designs of the curve."""
    space, goal, seen = search.space, search.goal, search.samples
    # Nobody knows how long a search will take, so the bar only nears its part's end.
    usual = 10 * most * len(space.choices)

    def state() -> tuple[float, float | None]:
        share = _CURVE_ENDS * seen.replications / (seen.replications + usual)
        best = search.incumbent
        if best is None or seen.unfinished_share(best):
            return share, None
        value = space.cost(best) if goal.is_least_cost else seen.of(best, goal.metric).mean()
        return share, float(f"{value:.5g}")

    clock.state = state
    few = space.all_if_at_most(MOST_TO_ENUMERATE, space.limit) or ()
    # The first design that is a valid plant loads the engine, which is not charged to the limit.
    with clock.budget.compiling():
        for start in [*search.starts(), *few]:
            if not seen.tallies:
                seen.extend([start], min(FIRST_ROUND, most), is_needed=True)
    if not seen.tallies:
        raise InputError(f"no design tried is a valid plant: {next(iter(seen.refused.values()))}")
    clock.deadline = _SEARCH_ENDS * clock.budget.seconds
    ranking = search.ranking()
    if metric := seen.blank.get(ranking[0]):
        causes = "no lot that counts for it is completed between --warm-up and --until"
        raise InputError(f"{metric} has no value even in the best design, as {causes}")
    safer = search.safer(ranking[0])
    clock.deadline, is_cut_short = _CURVE_ENDS * clock.budget.seconds, clock.was_cut_short
    curve = search.curve(ranking[0])
    # The search for the curve may have met a better design.
    ranking = search.ranking_so_far()
    clock.was_cut_short = is_cut_short
    finishing = [design for design in ranking if not seen.unfinished_share(design)]
    return list(dict.fromkeys([*(finishing[:_FINALISTS] or ranking[:1]), *safer])), curve


def _confirm(
    fresh: Samples, needed: Sequence[Design], others: Sequence[Design], most: int, clock: _Clock
) -> dict[Design, Tally]:
    """Run the designs in rounds while time lasts. Return the same replications of each."""
    budget, designs = clock.budget, list(dict.fromkeys([*needed, *others]))
    clock.deadline = budget.seconds
    if budget.interrupted:
        clock.deadline = min(budget.seconds, budget.elapsed + _SECONDS_AFTER_INTERRUPT)
        clock.hears_interrupt = False
    best, whole = clock.state()[1], most * len(designs)
    clock.state = lambda: (_CURVE_ENDS + (1 - _CURVE_ENDS) * fresh.replications / whole, best)
    count = min(FIRST_ROUND, most)
    fresh.extend(needed, count, is_needed=True)
    fresh.extend(designs, count)
    tallies = dict(fresh.tallies)
    while count < most:
        count = min(2 * count, most)
        fresh.extend(list(tallies), count)
        if any(fresh.count(design) < count for design in tallies):
            break
        tallies = dict(fresh.tallies)
    comparing.fill_in(list(tallies.values()), ())
    return tallies


def _checked(
    space: Space, policy: Any, units: int | None, sampling: Sampling, seconds: float
) -> Schedule | Assignment | Rule:
    """Return what decides in every design. A line is balanced once, as it is today."""
    plant = space.plant
    comparing.check(Alternative("the policy", plant, policy), plant)
    if isinstance(plant, AssemblyLine):
        if not isinstance(policy, str):
            return policy  # type: ignore[no-any-return]
        search = solving.Search(
            algorithm=policy,
            time_limit=min(_SECONDS_TO_BALANCE, seconds / 5),
            workers=sampling.workers,
            seed=sampling.seed,
        )
        return comparing.planned("balancing the line", plant, search)
    options.refuse_units(units)
    if isinstance(policy, str) and policy not in RULES:
        allowed = f"a dispatching rule ({', '.join(RULES)}) or a schedule"
        raise InputError(f"{policy} would have to plan anew for every design; expected {allowed}")
    for path in space.today if isinstance(policy, Schedule) else ():
        if path == "wip_limit" or path.endswith((".copies", ".rule")):
            raise InputError(f"a fixed schedule makes no use of {path}; give a dispatching rule")
    return policy  # type: ignore[no-any-return]
