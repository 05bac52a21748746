"""What the explanations of infeasibility share."""

from collections.abc import Sequence

_MOST_NAMED = 12


def named(names: Sequence[str]) -> str:
    """Join names as a sentence does, and only count those beyond the first few."""
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
