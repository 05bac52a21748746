"""Infers how many machines a resource is from how many operations it has at once."""

from collections.abc import Iterable

import numpy as np

Span = tuple[float, float]

# Where there is a further machine, it works for at least about the utilisation's share of the time
# in which all before it do. Rows that overlap only because they were booked late stay below this.
_LEAST_SHARE = 0.2
_FEWEST_OCCASIONS = 3


def machine_count(spans: list[Span]) -> tuple[int, int]:
    """Return the number of machines, and the most spans that ever overlap."""
    moments, places = np.unique(np.ravel(spans), return_inverse=True)
    changes = np.bincount(places, np.tile([1, -1], len(spans)))
    levels, lengths = np.cumsum(changes).astype(int)[:-1], np.diff(moments)
    most = int(levels.max(initial=1))
    time_with_at_least = np.bincount(levels, lengths)[::-1].cumsum()[::-1]
    count = 1
    while (
        count < most
        and time_with_at_least[count + 1] >= _LEAST_SHARE * time_with_at_least[count]
        and np.count_nonzero(levels > count) >= _FEWEST_OCCASIONS
    ):
        count += 1
    return count, most


def joined(spans: Iterable[Span]) -> list[Span]:
    """Return the time that any of the spans covers, as spans that do not overlap.

    Unlike `availability.merged` it keeps a span of no length, which is still an operation.
    """
    union: list[Span] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], end)
        else:
            union.append((start, end))
    return union
