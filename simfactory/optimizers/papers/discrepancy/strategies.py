"""The six methods (section 3), as series of sweeps.

A round takes the lists with a given number of discrepancies. If no round so far was kept from a
list with more, and none spared a level, the whole tree has been seen.
"""

from collections.abc import Iterator

from simfactory.optimizers.papers.discrepancy.parameters import Parameters
from simfactory.optimizers.papers.discrepancy.search import Ending, Sweep, TreeSearch


def run(search: TreeSearch, algorithm: str, parameters: Parameters) -> bool:
    """Run a method. Return whether it has seen the whole tree."""
    jobs, most = len(search.shop.jobs), parameters.max_discrepancies
    top = (jobs + 1) // 2 if parameters.top_levels is None else min(parameters.top_levels, jobs)
    binary_levels = jobs if parameters.counting == "binary" else 0
    search.status.binary_levels = top if algorithm == "mc-cds" else binary_levels
    if algorithm == "branch-and-bound":
        return search.sweep(Sweep(None, jobs)) is Ending.EXHAUSTED
    if algorithm == "lds" and parameters.branching == "depth":
        return (
            search.sweep(Sweep(most, jobs)) is Ending.EXHAUSTED and not search.status.is_truncated
        )

    climbs = algorithm != "lds"
    levels = top if algorithm in ("cdds", "hd-cdds") else jobs
    deep = parameters.deep_discrepancies if algorithm == "hd-cdds" and levels < jobs else 0
    limit = 1
    while most is None or limit <= most:
        if climbs and limit == 1:
            search.follow_best()
        search.status.is_truncated = False
        sweeps = list(_round(parameters.branching, limit, range(levels)))
        if limit <= deep:
            sweeps += _round(parameters.branching, limit, range(levels, jobs))
        endings = (search.sweep(sweep, until_improved=climbs) for sweep in sweeps)
        ending = next((each for each in endings if each is not Ending.EXHAUSTED), None)
        if ending is Ending.STOPPED:
            break
        if ending is None and not search.status.is_truncated:
            return levels == jobs
        limit = 1 if ending is Ending.IMPROVED else limit + 1
    return False


def _round(branching: str, limit: int, levels: range) -> Iterator[Sweep]:
    """Yield the sweeps for the lists whose last discrepancy is at one of ``levels``."""
    if branching == "depth":
        yield Sweep(limit, levels.stop)
    else:
        for level in levels if branching == "top" else reversed(levels):
            yield Sweep(limit, levels.stop, level)
