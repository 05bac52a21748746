"""The piece of work that travels through the plant."""

from collections.abc import Sequence
from typing import Final

from simfactory.model.shop import NOTHING

Route = tuple[int, int]
"""An operation, and a machine to do it on."""

# Where a part is. Plain constants, since an enum's members are slow to look up.
OUTSIDE: Final = 0
ON_MACHINE: Final = 1
BLOCKING: Final = 2
IN_OUTPUT: Final = 3
IN_INPUT: Final = 4
"""In a finite input store, or on the way to its place there."""
UNDER_WAY: Final = 5
"""Bound for where there is always room: an unlimited input store."""
AT_DOOR: Final = 6
"""A no-wait part that has set off without a place, since it is timed to need none."""


class Part:
    """A job is one part, but for concurrent or overlapping operations, which have their own."""

    __slots__ = ("last", "left_at", "origin", "place", "ready_since", "routes", "stored_at")

    def __init__(self) -> None:
        self.place = OUTSIDE
        self.stored_at = NOTHING
        """The machine in whose input or output store it is."""
        self.routes: Sequence[Route] = ()
        """Where it may go next. Replaced, never changed, so that old offers can be told apart."""
        self.ready_since = 0
        self.last = NOTHING
        """The row of the work that it finished last."""
        self.origin = NOTHING
        """The machine of that work."""
        self.left_at = 0
