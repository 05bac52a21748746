"""Turns the objective into prices and temperatures of the shop's own scale."""

import numpy as np

from simfactory.model.arrays import ShopArrays
from simfactory.model.distribution import Floats
from simfactory.model.shop import NEVER, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_SETUP,
    TOTAL_TARDINESS,
    Criteria,
)
from simfactory.optimizers.general.reinsertion import most_people
from simfactory.optimizers.general.reinsertion.layout import Settings, roomy_places

# What a later mean completion costs, as a share of a delay of all work. It tells equals apart.
_SLOPE = 0.1
# While more jobs are to come, the mean end says more of the final makespan than the last end does.
_MEAN_OVER_PEAK = 3
# A job that is on time is taken to become late once in so many mean operation times of delay.
_TIME_TO_SPARE = 20
# No-wait jobs pull each other along in chains, and each link of one takes the sweep back.
_REWINDS, _REWINDS_WITH_NO_WAIT = 12, 60


class Prices:
    def __init__(self, shop: Shop, arrays: ShopArrays, criteria: Criteria) -> None:
        self._jobs = arrays.jobs
        # The tables know no caps, so they steer clear of whatever would raise a capped sum.
        self.weights: Floats = criteria.weights.sum(axis=0)
        self._mean_time = float(arrays.options["time"].mean())
        sizes = np.concatenate([arrays.machines["input_store"], arrays.machines["output_store"]])
        self._base = Settings(
            may_swap=shop.scenario.allow_swap,
            has_places=bool(((sizes > 0) & (sizes < NEVER)).any()),
            has_room=bool(roomy_places(arrays).any()),
            most_people=most_people(shop),
            most_rewinds=_REWINDS_WITH_NO_WAIT if self._jobs["no_wait"].any() else _REWINDS,
            mean_time=self._mean_time,
            prices=self.weights,
        )

    def of_jobs(self, ends: Ints | int = NEVER) -> Floats:
        """Return what a tick's delay of each job costs, if they end at these times."""
        weights, jobs = self.weights, self._jobs
        if_late = weights[TOTAL_TARDINESS] * jobs["weight"]
        if_late += weights[TARDY_JOBS] / (_TIME_TO_SPARE * self._mean_time)
        prices: Floats = weights[TOTAL_COMPLETION] + if_late * (ends > jobs["due"])
        return prices

    def of_waiting(self, waiting: Ints, ends: Ints | int) -> float:
        """Return what a tick costs by which some jobs, not yet in the schedule, all enter later."""
        peaks = self.weights[[MAKESPAN, MAX_LATENESS]].sum() * (len(waiting) > 0)
        return float(self.of_jobs(ends)[waiting].sum() + _MEAN_OVER_PEAK * peaks)

    def settings(
        self, hottest: float, coldest: float, share: float = 1.0, pending: float = 0.0
    ) -> Settings:
        """Return the settings for a search on a share of the jobs.

        The temperatures are in mean operation times by which all work is delayed. ``pending`` is
        what a tick costs the jobs that are not in the schedule yet, which follow on its mean end.
        """
        # A change delays about half the jobs, and of those about half are late.
        unit = share * self.of_jobs().sum() / 4 + pending
        unit += self.weights[[MAKESPAN, MAX_LATENESS, TOTAL_SETUP]].sum()
        unit = float(unit) or 1.0
        return self._base._replace(
            unit=unit,
            slope=(_SLOPE * unit + pending) / (share * len(self._jobs)),
            hottest=hottest * unit * self._mean_time,
            coldest=coldest * unit * self._mean_time,
        )
