"""What the floor asks of whoever decides: a schedule, or a dispatching rule."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from simfactory.plant.part import Part, Route
from simfactory.plant.workstation import Workstation


class Controller(ABC):
    not_before: list[int]
    """For each operation, the earliest start allowed, its release included."""
    setup_not_before: Mapping[int, int] = {}
    skipped: Collection[int] = ()
    planned_starts: Sequence[int] | None = None
    staffing: Mapping[int, int] = {}
    passed_over: dict[Workstation, int]
    """Idle machines that may have turned work down, with the floor's progress at the time."""

    def begin(self) -> None:  # noqa: B027
        """Prepare, once the first parts are on offer and before any machine chooses."""

    @abstractmethod
    def routes(self, operations: list[int]) -> list[Route]:
        """Return where a part may go next, given its operations that are due."""

    @abstractmethod
    def offer(self, part: Part) -> None:
        """Note that a part has new routes."""

    @abstractmethod
    def repeat(self, operation: int) -> None:
        """Note that an operation is about to be due once more."""

    @abstractmethod
    def assign_next(self, station: Workstation) -> None:
        """Commit an empty machine to an operation, through `Floor.assign`, if there is one."""

    @abstractmethod
    def would_take(self, station: Workstation, operation: int) -> bool:
        """Whether a blocked machine could do this operation next."""

    @abstractmethod
    def take(self, station: Workstation, operation: int) -> None:
        """Commit a machine to an operation that it `would_take`."""

    @abstractmethod
    def rank(self, operation: int, machine: int, is_shared: bool = False) -> Any:
        """Return a key that is lowest for the operation with first call on a place at the machine,
        or on something that is shared among machines, such as a crew.
        """

    @abstractmethod
    def ahead_of(self, operation: int, machine: int) -> int:
        """Return an unstarted operation that the machine must do before this one, or NOTHING."""

    @abstractmethod
    def machine_for(self, operation: int) -> int:
        """Return the machine that an operation is meant for, or NOTHING while that is open."""

    @abstractmethod
    def reconsider(self) -> bool:
        """Try again what had to be passed over, and return whether a machine got work."""

    def call_back(self, supply: int) -> None:  # noqa: B027
        """Note that there is more of a tool or a material."""

    def make_do(self) -> bool:
        """Give up waiting for something when nothing else can happen. Return whether it did."""
        return False
