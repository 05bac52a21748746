"""Tune."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from simfactory.api.caveats import with_caveats
from simfactory.api.comparing import as_policy
from simfactory.api.inputs import File, as_scenario, input_files, warm_up_of
from simfactory.experiments.comparing import default_policy, is_long_run
from simfactory.experiments.long_run.instants import When
from simfactory.experiments.sampling import Sampling, replications_to_compare
from simfactory.experiments.tuning import running
from simfactory.experiments.tuning.goal import goal_of
from simfactory.experiments.tuning.space import Price, Space
from simfactory.model.assembly import AssemblyLine
from simfactory.model.objective import Objectives
from simfactory.model.scenario import Scenario
from simfactory.optimizers.common.budget import Progress
from simfactory.report.progress import watching
from simfactory.report.readings import readings_of
from simfactory.report.tuning.result import Tuning


def tune(
    scenario: Scenario | AssemblyLine | File,
    policy: Any = None,
    *,
    choose: Mapping[str, Iterable[object]] | None = None,
    sweep: Mapping[str, Iterable[object]] | None = None,
    cost: Mapping[str, Price] | None = None,
    budget: float | None = None,
    target: Mapping[str, float | str] | None = None,
    objective: Objectives | None = None,
    replications: int | None = None,
    warm_up: When = 0,
    until: When | None = None,
    units: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool | Callable[[Progress], None] = True,
) -> Tuning:
    """Search for the best design of a plant, and confirm it on fresh replications.

    ``choose`` has the values that each path may take, as ``{"machines.*.input_store": range(9)}``.
    A ``*`` or a group makes a choice for each item; in ``sweep``, all its items get one value.
    A unit costs 1, unless ``cost`` has a price for each path, or a list of each value's cost.
    All together may cost at most ``budget``.

    With a ``target`` such as ``{"throughput": "900/day"}``, the cheapest design that reaches it
    wins. Otherwise, or if one is given as well, the ``objective`` decides, which may be any metric.
    Every design runs under the ``policy``: a dispatching rule, ``fifo`` by default, or a schedule.
    A line takes an assignment, or is balanced once. With ``until``, each run is a long run.
    A design gets up to 200 ``replications`` unless told, or 10 of long runs.
    Without ``time_limit``, the same seed gives the same answer.
    """
    plant = as_scenario(scenario)
    space = Space(plant, choose or {}, sweep or {}, cost or {}, budget)
    decider = as_policy(default_policy(plant) if policy is None else policy, plant)
    with watching(progress, "tuning") as on_progress:
        sampling = Sampling(
            replications=replications_to_compare(replications, until),
            seed=seed,
            warm_up=warm_up_of(warm_up, plant),
            until=until,
            workers=workers,
            cluster=cluster,
            on_progress=on_progress,
        )
        goal = goal_of(plant, objective, target or {}, is_long_run(plant, sampling))
        found = running.tune(space, goal, decider, sampling, units, time_limit)
    readings = readings_of(plant, decider)
    if isinstance(plant, Scenario):
        readings = with_caveats(readings, plant, found.caveats)
    return Tuning(found, input_files(plant, policy), readings)
