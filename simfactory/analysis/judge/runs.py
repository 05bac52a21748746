"""Checks that a machine with a ``min_run`` does enough lots between two changeovers."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.model.features import Feature, features_of


def short_runs(table: Timetable) -> Iterator[Finding]:
    """Yield, for each run that is too short, the lot whose changeover ends it."""
    shop = table.shop
    if Feature.MIN_RUNS not in features_of(shop):
        return
    # No plan can know of a lot that a simulation scraps or does not sample, or of rework.
    excused = {m for row in np.flatnonzero(table.is_void).tolist() for m in table.steps[row].times}
    for machine, (spec, lane) in enumerate(zip(shop.machines, table.lanes, strict=True)):
        if spec.min_run < 2 or machine in excused:
            continue
        rows = lane.tolist()
        steps = [table.steps[row] for row in rows]
        is_rework = (table.operation[lane] != lane).tolist()
        visits = defaultdict[int, list[int]](list)
        for k, step in enumerate(steps):
            if not (step.keeps_setup or is_rework[k]):
                visits[step.family].append(k)
        for first, cut in pairwise(np.flatnonzero(table.changeover[lane]).tolist()):
            family, lots = steps[first].family, cut - first
            is_excused = any(is_rework[max(first - 1, 0) : cut + 1])
            later = bisect_left(visits[family], cut)
            if lots < spec.min_run and later < len(visits[family]) and not is_excused:
                row, back = rows[cut], rows[visits[family][later]]
                message = (
                    f"{table.say_planned(row)}, and its changeover ends a run of"
                    f" {shop.families[family]} after {lots} lot{'s' * (lots > 1)}. The min_run is"
                    f" {spec.min_run}, and the family comes back with {table.label(back)}."
                )
                yield table.finding("min_run", row, int(table.start[row]), None, message)
