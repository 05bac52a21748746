"""Numbers the durations of a long run, and lays out their distributions for `draws`."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from simfactory.engine.long_run.layout import Term, Time
from simfactory.model.distribution import (
    FAMILIES,
    Distribution,
    Duration,
    RandomSum,
    RandomTime,
    planned,
)
from simfactory.model.records import table_of
from simfactory.model.time import Clock


class Times:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._rows: dict[tuple[int, RandomTime | None], int] = {(0, None): 0}

    def row(self, ticks: int, random: RandomTime | None) -> int:
        return self._rows.setdefault((ticks, random), len(self._rows))

    def of(self, duration: Duration) -> int:
        random = duration if isinstance(duration, Distribution) else None
        return self.row(self._clock.ticks(planned(duration)), random)

    def tables(self) -> dict[str, Any]:
        times, terms, values = [], list[dict[str, Any]](), list[tuple[float, float]]()
        for ticks, random in self._rows:
            whole = RandomSum(0, ((1, random),)) if isinstance(random, Distribution) else random
            constant, own = whole or RandomSum(0, ())
            span = {"terms_from": len(terms), "terms_to": len(terms) + len(own)}
            times.append({"planned": ticks, "constant": constant, **span})
            terms += ({"factor": factor, **_term(each, values)} for factor, each in own)
        listed = np.array(values, float).reshape(-1, 2)
        return {"times": table_of(Time, times), "terms": table_of(Term, terms), "values": listed}


def _term(distribution: Distribution, values: list[tuple[float, float]]) -> dict[str, Any]:
    """An empirical distribution adds its own to ``values``."""
    name, given = distribution.name, distribution.parameters
    term: dict[str, Any] = {"family": list(FAMILIES).index(name)}
    if name == "empirical":
        own = np.array(given["values"], float)
        order, weights = np.argsort(own), np.array(given.get("weights", [1] * len(own)), float)
        values += zip(own[order], weights[order].cumsum(), strict=True)
        return term | {"values_from": len(values) - len(own), "values_to": len(values)}
    parameters = [float(given[key]) for key in FAMILIES[name].required]
    if name == "normal":
        parameters.append(float(ndtr(-parameters[0] / (parameters[1] or 1))))
    return term | dict(zip(("first", "second", "third"), parameters, strict=False))
