"""Small random changes to a candidate."""

import random

import numpy as np

from simfactory.engine.running import Runner
from simfactory.model.distribution import Floats
from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.general.priority_search.candidates import Candidate


class Neighbourhood:
    """The changes to one candidate, which are chosen with an eye on its run."""

    def __init__(self, candidate: Candidate, runner: Runner, rng: random.Random) -> None:
        """The runner has just run the candidate."""
        self._shop: Shop = runner.engine.shop
        self._arrays, self._rng = runner.engine.arrays, rng
        self._machine = runner.activities["machine"].copy()
        self._finish = runner.activities["finish"].copy()
        if candidate.is_strict and self._finish.min() != NOTHING:
            # With keys in the order of the starts, a change of machine lands at the same time.
            candidate = candidate._replace(key=runner.activities["turn"].astype(float))
        if candidate.is_strict and self._shop.scenario.same_order:
            entry = np.minimum.reduceat(candidate.key, self._arrays.jobs["steps_from"])
            key = entry[self._arrays.steps["job"]] + candidate.key / (4 * len(candidate.key))
            candidate = candidate._replace(key=key)
        self.candidate = candidate

    def draw(self) -> Candidate:
        candidate, rng = self.candidate, self._rng
        operation, kind = rng.randrange(len(candidate.key)), rng.random()
        if not candidate.is_strict and kind < 0.01:
            jobs = len(self._shop.jobs)
            limit = (candidate.wip_limit or rng.randint(1, jobs)) + rng.choice((-1, 1, 1, jobs))
            return candidate._replace(wip_limit=max(1, limit) if limit < jobs else None)
        if kind < 0.2 and (not candidate.is_strict or candidate.not_before.any()):
            return self._with_delay(operation)
        machine = self._machine[operation]
        if kind > 0.7 and len(self._shop.operations[operation].times) > 1:
            step, option = self._arrays.steps[operation], candidate.option.copy()
            chosen = rng.randrange(step.options_from, step.options_to - 1)
            chosen += self._arrays.options[chosen].machine >= machine
            machine = self._arrays.options[chosen].machine
            is_freed = not candidate.is_strict and option[operation] != NOTHING and kind > 0.85
            option[operation] = NOTHING if is_freed else chosen
            candidate = candidate._replace(option=option)
            if rng.random() < 0.5:
                return candidate
        return candidate._replace(key=self._reordered(operation, machine))

    def _distance(self) -> int:
        """Return a number of places, forward or back, most often 1."""
        return self._rng.choice((-1, 1)) * (1 + int(self._rng.expovariate(0.6)))

    def _reordered(self, operation: int, machine: int) -> Floats:
        """Return keys by which an operation, or its whole job, passes others on a machine."""
        key, shop = self.candidate.key.copy(), self._shop
        own, lane = key[operation], np.sort(key[self._machine == machine])
        place = lane.searchsorted(own) + self._distance()
        shift = lane[min(max(place, 0), len(lane) - 1)] - own if len(lane) else 0.0
        step = shop.operations[operation]
        job = shop.jobs[step.job]
        keys = key[job.operations.start : job.operations.stop]
        half = self._rng.uniform(0.3, 0.7) * (1 if shift > 0 else -1)
        if shop.scenario.same_order or self._rng.random() < 0.3:
            keys += shift + half
        elif job.routing != "sequence" and self._rng.random() < 0.5:
            key[list(step.synchronized or [operation])] += shift + half
        else:
            # The operations of its job that it would overtake go along, in their order.
            for place, other in enumerate(keys.tolist()):
                if min(0, shift) <= other - own <= max(0, shift):
                    keys[place] = own + shift + half + (other - own) / (4 * len(key))
        return key

    def _with_delay(self, operation: int) -> Candidate:
        """Drop a delay, or hold an operation back until some work of about its time has ended."""
        rng, not_before = self._rng, self.candidate.not_before.copy()
        delayed = not_before.nonzero()[0]
        if len(delayed) and rng.random() < 0.5:
            operation = delayed[rng.randrange(len(delayed))]
            not_before[operation] = 0
            if rng.random() < 0.6:
                return self.candidate._replace(not_before=not_before)
        elif rng.random() < 0.5:
            operation = self._shop.jobs[self._shop.operations[operation].job].operations.start
        ends = np.sort(self._finish)
        length = self._shop.operations[operation].times.get(self._machine[operation], 0)
        place = ends.searchsorted(self._finish[operation] - length) + self._distance()
        not_before[operation] = max(0, ends[min(max(place, 0), len(ends) - 1)])
        return self.candidate._replace(not_before=not_before)
