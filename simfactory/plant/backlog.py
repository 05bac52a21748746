"""Tracks which operations have their predecessors behind them."""

from collections.abc import Collection

from simfactory.model.shop import Shop


class Backlog:
    """Operations in ``skipped``, which a faulty schedule leaves out, are done as soon as due."""

    def __init__(self, shop: Shop, skipped: Collection[int]) -> None:
        self.skipped = skipped
        self.opened = [position for position, job in enumerate(shop.jobs) if not job.after][::-1]
        """Jobs whose predecessors are complete, for the floor to take from the end."""
        self.left = [len(job.operations) for job in shop.jobs]
        """Unfinished operations of each job."""
        self._jobs = shop.jobs
        self._steps = shop.operations
        self._unmet = [len(step.after) for step in shop.operations]
        self._unmet_jobs = [len(job.after) for job in shop.jobs]
        self._is_chain = [job.routing == "sequence" and not skipped for job in shop.jobs]
        self._undone: dict[int, list[int]] = {}

    def open(self, job: int) -> list[int]:
        """Return the operations with which a job can begin."""
        spec = self._jobs[job]
        if spec.routing == "sequence":
            return self._due(job, [spec.operations.start])
        return self._due(job, [k for k in spec.operations if not self._unmet[k]])

    def complete(self, operation: int) -> list[int]:
        """Return what can follow: for an any-order job all that is due, else what is newly due."""
        job = self._steps[operation].job
        if self.left[job] > 1 and self._is_chain[job]:
            self.left[job] -= 1
            return [operation + 1]
        freed = self._strike(operation, job)
        if job in self._undone:
            freed += (other for other in self._undone[job] if other != operation)
        elif not self.skipped:
            return freed
        return self._due(job, freed)

    def _strike(self, operation: int, job: int) -> list[int]:
        freed, unmet = [], self._unmet
        for follower in self._steps[operation].followers:
            unmet[follower] -= 1
            if not unmet[follower]:
                freed.append(follower)
        self.left[job] -= 1
        if not self.left[job]:
            self.close(job)
        return freed

    def close(self, job: int) -> None:
        self.left[job] = 0
        for later in self._jobs[job].followers:
            self._unmet_jobs[later] -= 1
            if not self._unmet_jobs[later]:
                self.opened.append(later)

    def _due(self, job: int, operations: list[int]) -> list[int]:
        due = []
        for operation in operations:
            if operation in self.skipped:
                operations += self._strike(operation, job)
            else:
                due.append(operation)
        if self._jobs[job].routing == "any_order":
            self._undone[job] = due
        return due
