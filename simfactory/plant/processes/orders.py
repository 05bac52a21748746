"""Follows the jobs for a user's processes, and keeps those outside that they hold back."""

from collections import Counter
from collections.abc import Callable, Sequence

from simfactory.model.errors import InputError
from simfactory.plant.floor import Floor
from simfactory.plant.part import Part, Route
from simfactory.plant.processes.environment import UnitEnvironment


class Orders:
    """A job opens when those before it are complete, and arrives once its release has come too.

    To hold it is to take its parts' routes away. Every offer and claim lapses with them.
    """

    def __init__(self, floor: Floor, env: UnitEnvironment, tell: Callable[[str, int], None]):
        self.arrived: set[int] = set()
        self.completed: set[int] = set()
        self.present: dict[int, None] = {}
        """The jobs that have arrived and are not complete."""
        self.inside = dict.fromkeys(floor.shop.operations[k].job for k in floor.shop.running)
        """The jobs that have been on a machine and are not complete."""
        self.holds = Counter[int]()
        self.withdrawn: dict[int, dict[Part, Sequence[Route]]] = {}
        """For each job that is both open and held, the routes that its parts had."""
        self.left = len(floor.shop.jobs)
        self._floor, self._env, self._tell = floor, env, tell
        self._jobs = floor.shop.jobs
        self._unmet = [len(job.after) for job in self._jobs]
        self._opened = [k for k, unmet in enumerate(self._unmet) if not unmet]
        self._is_open = [False] * len(self._jobs)
        self._ended: set[int] = set()

    def parts(self, job: int) -> list[Part]:
        return list(dict.fromkeys(self._floor.parts[k] for k in self._jobs[job].operations))

    def follow_openings(self) -> None:
        """Catch up with the jobs that the floor has opened, before any machine can take them."""
        # Jobs that open on the way join the end of this loop.
        for job in self._opened:
            self._is_open[job] = True
            if not self._floor.backlog.left[job]:
                self._close(job)
            elif job in self.holds:
                self._withdraw(job)
            if (release := self._jobs[job].release) > self._floor.now:
                self._env.at(release).callbacks.append(lambda _, job=job: self._arrive(job))  # type: ignore[misc]
            else:
                self._arrive(job)
        self._opened.clear()

    def _arrive(self, job: int) -> None:
        self.arrived.add(job)
        self._tell("arrived", job)
        if self._floor.backlog.left[job]:
            self.present[job] = None
        elif job not in self._ended:
            # A lot with no work at all is complete as it arrives.
            self._complete(job)

    def end(self, job: int) -> None:
        """Note that one of a job's operations has ended."""
        if not self._floor.backlog.left[job] and job not in self._ended:
            self._ended.add(job)
            self._close(job)
            self._complete(job)

    def _close(self, job: int) -> None:
        self.left -= 1
        for later in self._jobs[job].followers:
            self._unmet[later] -= 1
            if not self._unmet[later]:
                self._opened.append(later)

    def _complete(self, job: int) -> None:
        self.completed.add(job)
        self.present.pop(job, None)
        self.inside.pop(job, None)
        self._tell("completed", job)

    def hold(self, job: int) -> None:
        if job in self.inside or job in self._ended:
            raise InputError(f"a process holds {self._jobs[job].id!r}, which has begun already")
        self.holds[job] += 1
        if self.holds[job] == 1 and self._is_open[job] and self._floor.backlog.left[job]:
            self._withdraw(job)

    def _withdraw(self, job: int) -> None:
        self.withdrawn[job] = {part: part.routes for part in self.parts(job) if part.routes}
        for part in self.withdrawn[job]:
            part.routes = ()

    def release(self, job: int) -> None:
        if job not in self.holds:
            raise InputError(f"a process releases {self._jobs[job].id!r}, which is not held")
        self.holds[job] -= 1
        if not self.holds[job]:
            del self.holds[job]
            for part in self.restore(job):
                part.ready_since = self._floor.now
                self._floor.controller.offer(part)

    def restore(self, job: int) -> list[Part]:
        """Give a job's parts their routes back, in new lists, so that old offers stay lapsed."""
        taken = self.withdrawn.pop(job, {})
        for part, routes in taken.items():
            part.routes = list(routes)
        return list(taken)
