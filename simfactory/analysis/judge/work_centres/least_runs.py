"""Follows a machine's runs lot by lot, so that the choice of machines can keep a ``min_run``."""

from typing import NamedTuple

from simfactory.model.shop import NOTHING, ShopOperation


class Run(NamedTuple):
    """How a machine with a ``min_run`` stands."""

    family: int = NOTHING
    owed: int = 0
    """The lots that the run still lacks."""
    cut_short: tuple[int, ...] = ()
    """The families to which it may not return."""

    def after(self, step: ShopOperation, is_changeover: bool, least: int) -> tuple["Run", int]:
        """Return how it stands after a lot, and 1 if that lot makes a short run a fault."""
        cut_short = {*self.cut_short, *[self.family] * (is_changeover and self.owed > 0)}
        is_back = step.family in cut_short and not step.keeps_setup
        family, owed = (step.family, least) if is_changeover else self[:2]
        left = tuple(sorted(cut_short - {step.family} if is_back else cut_short))
        return Run(family, max(0, owed - 1), left), int(is_back)
