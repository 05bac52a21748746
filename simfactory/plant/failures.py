"""The failures and repairs of one machine."""

from collections.abc import Iterator


class FailureProcess:
    """Uptime is used up by work, or with ``counts_elapsed`` by the clock. Repairs go by the clock.

    Failures by the clock are worked out when someone asks, so they need no process of their own,
    which would keep a finished simulation running.
    """

    def __init__(
        self, uptimes: Iterator[int], repairs: Iterator[int], *, counts_elapsed: bool
    ) -> None:
        self.repairs: list[tuple[int, int]] = []
        self._uptimes = uptimes
        self._repair_times = repairs
        self._counts_elapsed = counts_elapsed
        self._up_since = 0
        self._uptime = max(1, next(uptimes))

    def up_at(self, time: int) -> int:
        """Return the first instant from ``time`` on at which the machine is not under repair."""
        while self._counts_elapsed and self._up_since + self._uptime <= time:
            self._fail(self._up_since + self._uptime)
        return time if time > self._up_since else self._up_since

    def lasts(self, now: int) -> int:
        """Return how long the machine, which is up, can work before it fails."""
        return self._up_since + self._uptime - now if self._counts_elapsed else self._uptime

    def worked(self, length: int, now: int) -> None:
        if not self._counts_elapsed:
            self._uptime -= length
            if not self._uptime:
                self._fail(now)

    def _fail(self, time: int) -> None:
        self._up_since = time + next(self._repair_times)
        self._uptime = max(1, next(self._uptimes))
        self.repairs.append((time, self._up_since))
