"""The stops of one machine: its failures and repairs, and its maintenance."""

from collections.abc import Iterator, Sequence

from simfactory.model.shop import NEVER, Service


class ServicePlan:
    def __init__(self, spec: Service, durations: Iterator[int]) -> None:
        self.spec = spec
        self.durations = durations
        self.used = spec.used
        self.due = spec.first_due


class FailureProcess:
    """Uptime is used up by work, or with ``counts_elapsed`` by the clock. Stops go by the clock.

    Stops of an idle machine are worked out when someone asks, so they need no process of their
    own, which would keep a finished simulation running.
    """

    def __init__(
        self,
        uptimes: Iterator[int],
        repairs: Iterator[int],
        *,
        counts_elapsed: bool,
        plans: Sequence[ServicePlan] = (),
    ) -> None:
        self.stops: list[tuple[int, int, bool]] = []
        """Each one's begin and end, and whether it was for maintenance."""
        self.free_since = 0
        """NEVER during a setup or an operation, for which maintenance waits."""
        self._uptimes = uptimes
        self._repair_times = repairs
        self._counts_elapsed = counts_elapsed
        self._plans = plans
        self._up_since = 0
        self._uptime = max(1, next(uptimes))

    def up_at(self, time: int) -> int:
        """Return ``time``, or the end of the stop that the machine is in then."""
        while self._counts_elapsed or self._plans:
            fails = self._up_since + self._uptime if self._counts_elapsed else NEVER
            plan = min(self._plans, key=lambda plan: plan.due) if self._plans else None
            begins = max(plan.due, self._up_since, self.free_since) if plan else NEVER
            if fails > time and begins > time:
                break
            if plan and begins < fails:
                self._maintain(plan, begins)
            else:
                self._fail(fails)
        return time if time > self._up_since else self._up_since

    def lasts(self, now: int) -> int:
        """Return how long the machine, which is up, can work before it fails."""
        return self._up_since + self._uptime - now if self._counts_elapsed else self._uptime

    def worked(self, length: int, now: int) -> None:
        if self._plans:
            self._use("working", length, now)
        if not self._counts_elapsed:
            self._uptime -= length
            if not self._uptime:
                self._fail(now)

    def free(self, load: int, now: int) -> None:
        """Note that a setup, or an operation on so many units, has ended."""
        self.free_since = now
        self._use("units", load, now)

    def _use(self, clock: str, amount: int, now: int) -> None:
        for plan in self._plans:
            if plan.spec.clock == clock:
                plan.used += amount
                if plan.used >= plan.spec.every:
                    plan.due = min(plan.due, now)

    def _fail(self, time: int) -> None:
        self._up_since = time + next(self._repair_times)
        self._uptime = max(1, next(self._uptimes))
        self.stops.append((time, self._up_since, False))

    def _maintain(self, plan: ServicePlan, time: int) -> None:
        ends = time + next(plan.durations)
        if self._counts_elapsed:
            self._uptime = max(0, self._uptime - (ends - self._up_since))
        self._up_since = ends
        self.stops.append((time, self._up_since, True))
        if plan.spec.clock == "elapsed":
            # One stop makes up for all the dates that it has missed.
            plan.due += plan.spec.every * ((time - plan.due) // plan.spec.every + 1)
        else:
            plan.used, plan.due = 0, NEVER
