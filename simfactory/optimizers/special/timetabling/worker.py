"""One thread's search: passes of the beam, ever wider, and then annealing from the best."""

import math
import random
from collections.abc import Iterator

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.arrays import ShopArrays
from simfactory.model.features import Feature, features_of
from simfactory.model.ordering import by_priority
from simfactory.model.records import Table, table
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.cooling import cooled
from simfactory.optimizers.common.scoring import MAKESPAN, TOTAL_EARLINESS, Criteria
from simfactory.optimizers.special.timetabling import annealing
from simfactory.optimizers.special.timetabling.beam import Beam, Guide
from simfactory.optimizers.special.timetabling.placement import place_in_order
from simfactory.optimizers.special.timetabling.timetable import Booking, empty_timetable

# With only these features, a schedule that is read backwards is one of the reversed routes.
_SYMMETRIC = {Feature.MULTIPLE_OPERATIONS, Feature.NO_WAIT, Feature.ALTERNATIVE_MACHINES}
# A pass has four settings: the guide's reach and lead in mean lengths of a job, the sum of the
# prices against the best timetable's front, and the weight of a machine's time. Each pass varies
# those of the best pass by up to these logarithms.
_FIRST_SETTINGS, _VARIATIONS = (0.5, 0.7, 1.0, 0.7), (0.7, 0.7, 0.2, 0.8)
_PRICE_NOISE = 0.06
_MOST_NODES, _WIDEST = 2_000_000, 20_000
_PRESSURE = 0.015
_FORCED = 1e15


class Worker:
    def __init__(
        self, shop: Shop, arrays: ShopArrays, criteria: Criteria, seed: int, stream: int
    ) -> None:
        self._shop, self._random = shop, random.Random(f"{seed}/{stream}")
        self._timetable = timetable = empty_timetable(shop, arrays, criteria)
        self._empty = timetable.bookings.copy()
        self._firsts, self._lasts = arrays.jobs["steps_from"], arrays.jobs["steps_to"] - 1
        steps, options = arrays.steps, arrays.options
        times = np.minimum.reduceat(options["time"] + options["lot_setup"], steps["options_from"])
        self._length = np.add.reduceat(times, self._firsts)
        shares = (times / (steps["options_to"] - steps["options_from"]))[options["operation"]]
        load = np.bincount(options["machine"], shares + 1e-9, len(shop.machines))
        self._load = load / load.sum()
        mean_time, mean_length = max(1.0, float(times.mean())), max(1, int(self._length.mean()))
        self.walk = annealing.Walk(
            np.flatnonzero(timetable.completion == NOTHING),
            _PRESSURE * (self._length + 1) / (float(mean_length) * mean_time),
            mean_length,
            mean_time,
            bool(criteria.weights[:, TOTAL_EARLINESS].any()),
            table(annealing.Removed, annealing.MOST_REMOVED),
            self._empty.copy(),
            table(annealing.Scores, 1, excess=math.inf),
            np.zeros(2),
            new_rng(seed, stream),
        )
        self._is_urgent = self._urgent_jobs()
        is_makespan = not np.delete(criteria.weights, MAKESPAN, axis=1).any()
        self._can_mirror = is_makespan and features_of(shop) <= _SYMMETRIC
        # The more jobs are rigid, the less can be gained by moving a few, and the less by heat.
        rigid = float(arrays.jobs["no_wait"][steps["job"]].mean())
        self._beam_share, self._hottest = 0.2 + 0.7 * rigid**2, 0.25 - 0.15 * rigid
        if len(criteria.caps):
            # A timetable that is built anew seldom keeps to the caps.
            self._beam_share /= 5
        self._settings, self._passes = list(_FIRST_SETTINGS), stream
        self._progress, self._until = 0.0, np.zeros(1, np.int64)
        self._rounds = self._search()

    @property
    def score(self) -> tuple[float, float]:
        """Of the best timetable: by how much it exceeds deadlines and caps, and its value."""
        best = self.walk.best_score
        return float(best["excess"][0]), float(best["value"][0])

    def work(self, effort: int, progress: float) -> None:
        self._progress, self._until[0] = progress, self._timetable.state["effort"][0] + effort
        next(self._rounds)

    def construct(self, keys: Ints) -> None:
        """Place the jobs in the order of their keys, and keep the result if it is the best."""
        keys = keys.copy()
        for _ in range(1 + min(2 * int(self._is_urgent.sum()), 30)):
            order = self._ordered(keys)
            if (stuck := self._place(order, 2 * self.walk.mean_length)) is None:
                self._keep()
            if stuck is None or not self._is_urgent[stuck]:
                return
            keys[stuck] = keys.min() - 1

    def adopt(self, machine: Ints, start: Ints, end: Ints) -> None:
        """Book a schedule from elsewhere, as closely as placing job by job allows."""
        timetable, options = self._timetable, self._timetable.options
        self._restore(self._empty)
        timetable.surcharge[:] = _FORCED * (options["machine"] != machine[options["operation"]])
        timetable.limits["least_end"] = end
        order = self._ordered(start[self._firsts])
        if place_in_order(timetable, order, NEVER) == len(order):
            self._keep()
        timetable.limits["least_end"] = 0

    def _urgent_jobs(self) -> Ints:
        """Mark the jobs that may find no place unless they choose first, and their predecessors."""
        shop = self._shop
        has_stores = Feature.FINITE_STORES in features_of(shop)
        pending = [
            step.job
            for step in map(shop.operations.__getitem__, shop.pinned)
            if has_stores or not step.is_running or shop.jobs[step.job].no_wait
        ]
        is_urgent = np.zeros(len(shop.jobs), np.int64)
        while pending:
            if not is_urgent[job := pending.pop()]:
                is_urgent[job] = 1
                pending += shop.jobs[job].after
        return is_urgent

    def _ordered(self, keys: Ints) -> Ints:
        """Return the movable jobs by key, but urgent ones first and each after its predecessors."""
        priority = (keys - 2 * NEVER * self._is_urgent).tolist()
        order = by_priority([job.followers for job in self._shop.jobs], priority)
        return np.array(order)[np.isin(order, self.walk.movable)]

    def _restore(self, bookings: Table[Booking]) -> None:
        timetable, count = self._timetable, len(self._shop.operations)
        np.copyto(np.asarray(timetable.bookings), np.asarray(bookings))
        timetable.cursors[:] = count + np.arange(len(timetable.cursors))
        is_booked, ends = bookings["is_booked"][self._lasts], bookings["end"][self._lasts]
        timetable.completion[:] = np.where(is_booked, ends, NOTHING)
        timetable.state["logged"], timetable.state["time_weight"] = 0, 1.0
        timetable.state["total_setup"] = bookings["setup"][:count].sum()
        timetable.surcharge[:] = 0

    def _place(self, order: Ints, reach: int) -> int | None:
        """Start again with these jobs. Return the first that finds no place, if there is one."""
        self._restore(self._empty)
        urgent = int(self._is_urgent[order].sum())
        for part, its_reach in ((order[:urgent], NEVER), (order[urgent:], reach)):
            if (placed := place_in_order(self._timetable, part, its_reach)) < len(part):
                return int(part[placed])
        return None

    def _keep(self) -> None:
        """Score the timetable, and copy it if it is the best: annealing does so before any move."""
        annealing.anneal(self._timetable, self.walk, 0.0, 0)

    def _search(self) -> Iterator[None]:
        """Yield at the end of each round."""
        count = len(self.walk.movable)
        # Few jobs gain most from many different passes, and many jobs from a wide one.
        width, growth, room = 1.0, min(1.1 + count / 300, 3), math.inf
        while room >= 0.5:
            began = self._progress
            yield from self._beam_pass(int(width))
            room = (self._beam_share - self._progress) / max(self._progress - began, 1e-9)
            # The last pass is as wide as what is left of the budget allows.
            width *= growth if room > growth * (1 + growth) else min(0.9 * room, growth**2)
            width = max(1, min(width, _MOST_NODES / count, _WIDEST))
        began = self._progress
        self._restore(self.walk.best)
        while True:
            progress = (self._progress - began) / (1 - began)
            temperature = cooled(self._hottest, self._hottest / 10, progress)
            annealing.anneal(self._timetable, self.walk, temperature, int(self._until[0]))
            yield

    def _beam_pass(self, width: int) -> Iterator[None]:
        timetable, best, to_beat = self._timetable, self.walk.best, self.score
        self._passes += 1
        is_mirrored, keys = self._can_mirror and self._passes % 2, best["start"][self._firsts]
        reverse = (self._firsts + self._lasts)[timetable.steps["job"]] - np.arange(
            self._lasts[-1] + 1
        )
        if is_mirrored:
            timetable, keys = (
                timetable._replace(steps=timetable.steps.copy()),
                -best["end"][self._lasts],
            )
            for name in ("options_from", "options_to"):
                timetable.steps[name] = timetable.steps[name][reverse]
        settings = [
            value * math.exp(self._random.uniform(-most, most))
            for value, most in zip(self._settings, _VARIATIONS, strict=True)
        ]
        order, urgent = self._ordered(keys), int(self._is_urgent[self.walk.movable].sum())
        if self._place(order[:urgent], NEVER) is None:
            timetable.state["time_weight"] = settings[3]
            beam = Beam(timetable, self._guide(order[urgent:], *settings[:3]), width)
            for _ in beam.run(self._until):
                yield
                if self._progress >= self._beam_share:
                    beam.width = 1 + width // 10
        if (timetable.completion != NOTHING).all():
            if is_mirrored:
                found, last = timetable.bookings, timetable.completion.max()
                starts, ends = (last - found[name][reverse] for name in ("end", "start"))
                self.adopt(found["machine"][reverse], starts, ends)
            else:
                self._keep()
        if self.score < to_beat:
            self._settings = settings
        yield

    def _guide(self, order: Ints, reach: float, lead: float, scale: float) -> Guide:
        best, length, machines = self.walk.best, self.walk.mean_length, len(self._load)
        lasts = best["before"][-1 - machines : -1]
        noise = [1 + self._random.uniform(-_PRICE_NOISE, _PRICE_NOISE) for _ in self._length]
        price = (self._length + 1) * np.array(noise)
        price *= scale * float(best["end"][lasts] @ self._load) / price.sum()
        spans = (int(min(share, 100) * length) for share in (reach, lead))
        return Guide(order, price, self._length, self._load, self._length.copy(), *spans)
