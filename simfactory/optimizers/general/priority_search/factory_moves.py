"""The further changes for batches, skills, shared machines, materials and longest waits."""

import random

import numpy as np

from simfactory.model.distribution import Floats
from simfactory.model.features import FACTORY_FEATURES, features_of
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.priority_search.candidates import Candidate, Decoder
from simfactory.optimizers.general.priority_search.moves import Neighbourhood

_SHARE_FOR_BATCHES, _SHARE_FOR_STAFFINGS, _SHARE_TO_UNDO_OTHERS = 0.25, 0.08, 0.2


def neighbourhood(candidate: Candidate, decoder: Decoder, rng: random.Random) -> Neighbourhood:
    """Return the changes that suit the shop. The decoder has just run the candidate."""
    if features_of(decoder.engine.shop) & FACTORY_FEATURES:
        return FactoryNeighbourhood(candidate, decoder, rng)
    return Neighbourhood(candidate, decoder.last, rng)


class FactoryNeighbourhood(Neighbourhood):
    def __init__(self, candidate: Candidate, decoder: Decoder, rng: random.Random) -> None:
        super().__init__(candidate, decoder.last, rng)
        self._decoder, self._batches = decoder, decoder.batches
        self._batch = decoder.last.activities["batch"].copy()
        self._arrival = decoder.last.activities["arrival"].copy()
        if candidate.is_strict:
            self._machine = self._arrays.options["machine"][candidate.option]
            if self._batches and self._finish.min() != NOTHING:
                self.candidate = self.candidate._replace(key=self.candidate.key[self._batch])

    def draw(self) -> Candidate:
        kind, skilled = self._rng.random(), self._decoder.skilled
        if skilled and kind > 1 - _SHARE_FOR_STAFFINGS:
            changed = self._restaffed(self._rng.choice(skilled))
        elif self._batches and kind < _SHARE_FOR_BATCHES:
            changed = self._for_batch(self._rng.choice(self._batches.operations))
        else:
            changed = None
        return self._carried_through(changed or super().draw(), may_join=changed is None)

    def _restaffed(self, operation: int) -> Candidate | None:
        """Name who does an operation, which also settles its machine, or leave that to the run."""
        candidate, machine = self.candidate, self._machine[operation]
        if machine == NOTHING or candidate.staffing is None:
            return None
        choices = [NOTHING, *self._shop.staffings_on(operation, machine)]
        staffing, option = candidate.staffing.copy(), candidate.option.copy()
        staffing[operation] = self._rng.choice([k for k in choices if k != staffing[operation]])
        option[operation] = self._option(operation, machine)
        return candidate._replace(staffing=staffing, option=option)

    def _option(self, operation: int, machine: int) -> int:
        machines = list(self._shop.operations[operation].times)
        return int(self._arrays.steps[operation].options_from) + machines.index(machine)

    def _for_batch(self, operation: int) -> Candidate | None:
        if not self.candidate.is_strict:
            return self._with_waiting_batch(operation)
        kind, key, machine = self._rng.random(), self.candidate.key, self._machine[operation]
        is_batched = self._batches.is_batched(machine)
        own = self._batches.members(operation, key, self._machine) if is_batched else [operation]
        if kind < 0.35:
            return self._shifted(own)
        return self._joined(own if kind < 0.5 else [operation])

    def _with_waiting_batch(self, operation: int) -> Candidate | None:
        """Hold a batch back until the next lot of its family has come."""
        lots = np.flatnonzero(self._batch == self._batch[operation])
        times = self._arrival[self._batches.alike(operation, self._machine)]
        later = np.sort(times[times > self._arrival[lots].max()])
        if not len(later):
            return None
        not_before = self.candidate.not_before.copy()
        not_before[lots] = later[min(abs(self._distance()), len(later)) - 1]
        return self.candidate._replace(not_before=not_before)

    def _shifted(self, lots: list[int]) -> Candidate:
        """Let a whole batch pass others, perhaps on another machine."""
        key, rng, steps = self.candidate.key, self._rng, self._shop.operations
        able = [m for m in steps[lots[0]].times if all(m in steps[k].times for k in lots)]
        machine = rng.choice(able) if rng.random() < 0.3 else self._machine[lots[0]]
        lane = np.unique(np.append(key[self._machine == machine], key[lots[0]]))
        distance = self._distance()
        passed = lane[min(max(lane.searchsorted(key[lots[0]]) + distance, 0), len(lane) - 1)]
        target = passed + np.sign(distance) * rng.uniform(0.3, 0.7)
        return self._placed(self.candidate, lots, machine, target)

    def _joined(self, lots: list[int]) -> Candidate | None:
        """Put lots into a batch nearby. If that is full, one of its lots takes their place."""
        key, batches, first = self.candidate.key, self._batches, lots[0]
        hosts = [k for k in self._hosts(first, key, self._machine) if key[k] != key[first]]
        if not hosts:
            return None
        host = hosts[min(int(self._rng.expovariate(0.3)), len(hosts) - 1)]
        machine, members = self._machine[host], batches.members(host, key, self._machine)
        lots = [k for k in lots if machine in self._shop.operations[k].times]
        changed = self._placed(self.candidate, lots, machine, key[host])
        if batches.fit([*members, *lots], machine) and self._rng.random() < 0.8:
            return changed
        if self._machine[first] not in self._shop.operations[host].times:
            return None
        return self._placed(changed, [host], self._machine[first], key[first])

    def _hosts(self, operation: int, key: Floats, machine: Ints) -> list[int]:
        """Return the lots whose batches an operation could join, the nearest first."""
        alike, able = (
            self._batches.alike(operation, machine),
            self._shop.operations[operation].times,
        )
        nearest = alike[np.abs(key[alike] - key[operation]).argsort(kind="stable")[:24]]
        return [k for k in nearest.tolist() if machine[k] in able]

    def _placed(self, candidate: Candidate, lots: list[int], machine: int, at: float) -> Candidate:
        """Give lots a machine and a key. The operations of theirs that they overtake go along."""
        key, option, shop = candidate.key.copy(), candidate.option.copy(), self._shop
        for lot in lots:
            job = shop.jobs[shop.operations[lot].job]
            for other in job.operations if job.routing == "sequence" else ():
                if (other - lot) * (key[other] - at) <= 0:
                    key[other] = at + (other - lot) / (8 * len(job.operations))
            key[lot], option[lot] = at, self._option(lot, machine)
        return candidate._replace(key=key, option=option)

    def _carried_through(self, changed: Candidate, may_join: bool) -> Candidate:
        """Add what a change entails. Arrays that it has replaced are still its own to alter."""
        old, rng = self.candidate, self._rng
        moved = np.flatnonzero((changed.key != old.key) | (changed.option != old.option))
        if not len(moved):
            return changed
        changed = changed._replace(key=changed.key.copy())
        if changed.option is not old.option:
            changed = self._with_machines_shared(changed)
        shift, steps = changed.key[moved] - old.key[moved], self._shop.operations
        if self._shop.materials and (changed.is_strict or rng.random() < 0.8):
            for job, by in {steps[k].job: by for k, by in zip(moved, shift, strict=True)}.items():
                self._decoder.components.follow(changed.key, job, by < 0, rng.uniform(0.3, 0.7))
        if self._batches and changed.is_strict and may_join and rng.random() < 0.8:
            self._fill_batches(changed)
        return self._with_fewer_delays(changed, moved) if self._decoder.max_waits else changed

    def _with_machines_shared(self, changed: Candidate) -> Candidate:
        """A group under ``same_machine`` moves as one. A new machine may need another team."""
        old, option = self.candidate, changed.option
        for k in np.flatnonzero(option != old.option).tolist():
            machine = self._arrays.options["machine"][option[k]]
            for other in self._shop.operations[k].same_machine:
                option[other] = NOTHING if option[k] == NOTHING else self._option(other, machine)
        if changed.staffing is None:
            return changed
        is_stale = (option != old.option) & (changed.staffing == old.staffing)
        return changed._replace(staffing=np.where(is_stale, NOTHING, changed.staffing))

    def _fill_batches(self, changed: Candidate) -> None:
        """Let each lot that has moved join a batch that lies between its job's other work."""
        key, batches, old = changed.key, self._batches, self.candidate
        machine, lots = self._arrays.options["machine"][changed.option], batches.operations
        is_moved = (key[lots] != old.key[lots]) | (changed.option[lots] != old.option[lots])
        for lot in lots[is_moved].tolist():
            step = self._shop.operations[lot]
            low = max((key[k] for k in step.after), default=-np.inf)
            high = min((key[k] for k in step.followers), default=np.inf)
            for host in self._hosts(lot, key, machine):
                is_open = machine[host] == machine[lot] and low < key[host] < high
                if is_open and batches.fit(
                    [*{lot, *batches.members(host, key, machine)}], machine[lot]
                ):
                    key[lot] = key[host]
                    break

    def _with_fewer_delays(self, changed: Candidate, moved: Ints) -> Candidate:
        """Take back delays that a change may have made needless. Mending restores the others."""
        not_before, key, kind = changed.not_before.copy(), changed.key, self._rng.random()
        jobs = self._arrays.steps["job"]
        for job in set(jobs[moved].tolist()):
            not_before[jobs == job] = 0
        # Restoring other jobs' delays takes several runs, so most changes leave them alone.
        if kind < _SHARE_TO_UNDO_OTHERS:
            origins = self._decoder.max_waits.origins
            first = min(key[moved].min(), self.candidate.key[moved].min())
            later = origins[key[origins] >= first - abs(self._distance())]
            if kind < _SHARE_TO_UNDO_OTHERS / 2:
                not_before[later[key[later].argsort()][: int(self._rng.expovariate(0.05))]] = 0
            else:
                length = min(self._shop.operations[self._rng.choice(moved)].times.values())
                by = self._rng.randint(0, 2 * length)
                not_before[later] = np.maximum(not_before[later] - by, 0)
        return changed._replace(not_before=not_before)
