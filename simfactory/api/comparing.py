"""Compare."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

from simfactory.api.caveats import with_caveats
from simfactory.api.inputs import (
    File,
    as_assignment,
    as_scenario,
    as_schedule,
    input_files,
    warm_up_of,
)
from simfactory.experiments import comparing
from simfactory.experiments.comparing import Alternative, Comparison
from simfactory.experiments.long_run.instants import When
from simfactory.experiments.sampling import Sampling, replications_to_compare
from simfactory.experiments.solving import Search
from simfactory.model import variation
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError
from simfactory.model.objective import Objectives
from simfactory.model.scenario import Scenario
from simfactory.optimizers.common.budget import Progress
from simfactory.report.base_result import BaseResult
from simfactory.report.progress import watching
from simfactory.report.readings import Readings, reading_of

if TYPE_CHECKING:
    import pandas as pd

_MAX_ALTERNATIVES = 1000


def compare(
    scenario: Scenario | AssemblyLine | File,
    alternatives: Mapping[str, Any] | Iterable[Any] | None = None,
    *,
    variants: Mapping[str, Scenario | AssemblyLine | File] | None = None,
    sweep: Mapping[str, Iterable[object]] | None = None,
    objective: Objectives | None = None,
    replications: int | None = None,
    warm_up: When = 0,
    until: When | None = None,
    units: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool | Callable[[Progress], None] = True,
) -> "pd.DataFrame":
    """Simulate alternatives under the same draws, and return a row for each.

    An alternative is a schedule (or its file, or a result), a dispatching rule, or the name of an
    algorithm that plans for ``time_limit``. The default is ``fifo``, and ``auto`` for a line.
    Each is run on the scenario and on each of its ``variants``, and at each value of a ``sweep``
    such as ``{"machines.mill.input_store": [0, 1, 2]}``. ``objective`` may be any metric; its
    differences to the first row are paired by replication, with 95% intervals.
    With ``until`` each is a long run, and the objective is ``mean_flow_time`` unless given.
    There are 200 ``replications`` unless told, or 10 of long runs.
    The frame's ``attrs["reading"]`` says how the files were read. ``attrs["report"]`` says which
    alternative is best; it shows in a notebook, and has ``plot()`` and ``save("name.html")``.
    """
    import pandas as pd

    from simfactory.report.changes.comparison import ComparisonReport, Ranking

    plants = {"": as_scenario(scenario)}
    if variants:
        plants = {"base": plants[""]} | {k: as_scenario(v) for k, v in variants.items()}
    if alternatives is None:
        alternatives = [comparing.default_policy(next(iter(plants.values())))]
    policies = _named(alternatives)
    cases = list(_cases(plants, policies, sweep or {}))
    with watching(progress, "comparing") as on_progress:
        search = Search(
            time_limit=time_limit,
            iterations=iterations,
            workers=workers,
            seed=seed,
            on_progress=on_progress,
        )
        sampling = Sampling(
            replications=replications_to_compare(replications, until),
            seed=seed,
            warm_up=warm_up_of(warm_up, cases[0][0].scenario),
            until=until,
            workers=workers,
            cluster=cluster,
            on_progress=on_progress,
        )
        found = comparing.compare([case for case, _ in cases], objective, search, sampling, units)
    rows = found.rows
    labelled = [
        {"alternative": None, **values, **row} for (_, values), row in zip(cases, rows, strict=True)
    ]
    figures = dict.fromkeys(list(rows[0])[2:], float)
    frame = pd.DataFrame(labelled).astype(figures).set_index("alternative")
    frame.attrs["reading"] = _readings(plants, [case for case, _ in cases], found)
    inputs = [
        file for p in plants.values() for a in policies.values() for file in input_files(p, a)
    ]
    ranking = Ranking(cases, found, sampling, frame.attrs["reading"], inputs)
    frame.attrs["report"] = ComparisonReport.of(ranking)
    return frame


def _readings(
    plants: Mapping[str, Any], cases: Sequence[Alternative], found: Comparison
) -> Readings:
    """Return how the scenario was read, and each variant and schedule that came from a table."""
    scenario, *variants = plants.items()
    readings = {"scenario": reading_of(scenario[1])}
    others = [(f"variant {name}", plant) for name, plant in variants]
    for name, data in [*others, *((f"schedule {case.name}", case.policy) for case in cases)]:
        if (reading := reading_of(data)) and reading not in readings.values():
            readings[name] = reading
    return with_caveats(readings, scenario[1], found.caveats)


def _named(alternatives: Any) -> dict[str, Any]:
    if isinstance(alternatives, Mapping):
        named = {str(name): policy for name, policy in alternatives.items()}
    else:
        is_lone = not isinstance(alternatives, list | tuple | set | Iterator)
        named = {}
        for number, policy in enumerate([alternatives] if is_lone else alternatives, 1):
            is_text = isinstance(policy, str | os.PathLike)
            name = os.fspath(policy) if is_text else getattr(policy, "__name__", f"plan {number}")
            named[f"{name} ({number})" if name in named else name] = policy
    if not named:
        raise InputError("alternatives is empty; expected schedules, rules or algorithms")
    return named


def _cases(
    plants: Mapping[str, Any], policies: Mapping[str, Any], sweep: Mapping[str, Iterable[object]]
) -> Iterator[tuple[Alternative, dict[str, object]]]:
    """Yield each combination, with its values of the sweep."""
    levels, count = {}, len(plants) * len(policies)
    for path, values in sweep.items():
        levels[path] = (
            [] if isinstance(values, str) or not isinstance(values, Iterable) else [*values]
        )
        if not levels[path]:
            raise InputError(f"the sweep over {path} is {values!r}; expected a list of values")
        count *= len(levels[path])
    if count > _MAX_ALTERNATIVES:
        raise InputError(f"there are {count:,} alternatives; the limit is {_MAX_ALTERNATIVES:,}")
    for (variant, plant), *values in product(plants.items(), *levels.values()):
        changes = dict(zip(levels, values, strict=True))
        changed = variation.vary(plant, changes)
        place = [variant] * bool(variant) + [f"{path}={value}" for path, value in changes.items()]
        for name, policy in policies.items():
            label = ", ".join(place + [name] * (len(policies) > 1 or not place))
            yield Alternative(label, changed, as_policy(policy, changed)), changes


def as_policy(given: Any, scenario: Scenario | AssemblyLine) -> Any:
    is_name = isinstance(given, str) and not os.path.splitext(given)[1] and os.sep not in given
    if is_name or callable(given):
        return given
    given = given.schedule if isinstance(given, BaseResult) else given  # type: ignore[attr-defined]
    if isinstance(scenario, AssemblyLine):
        return as_assignment(given, scenario)
    return as_schedule(given, scenario)
