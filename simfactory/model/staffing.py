"""Finds the ways in which crews can meet an operation's need of skills."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from simfactory.model.scenario_fields import Crew

MAX_STAFFINGS = 2_000

Staffing = tuple[tuple[int, int], ...]
"""Pairs of a crew's position and the number taken from it."""


class Roster:
    def __init__(self, crews: Sequence[Crew]) -> None:
        self.sizes = {crew.id: crew.size for crew in crews}
        self._crews = crews
        self._able = {crew.id: [position] for position, crew in enumerate(crews)}
        # Those with the fewest skills come first, which keeps the others free for other work.
        for position, crew in sorted(enumerate(crews), key=lambda each: len({*each[1].skills})):
            for skill in dict.fromkeys(crew.skills):
                self._able.setdefault(skill, []).append(position)
        self._known: dict[object, tuple[Staffing, ...]] = {}

    def has_skill(self, needs: Mapping[str, int]) -> bool:
        return any(name not in self.sizes for name in needs)

    def staffings(self, needs: Mapping[str, int]) -> tuple[Staffing, ...]:
        """Return the teams that meet the needs, in order of preference, up to one too many."""
        key = tuple(sorted(needs.items(), key=lambda need: (len(self._able[need[0]]), need)))
        if key not in self._known:
            found: dict[Staffing, None] = {}
            for team in self._teams(key, Counter()):
                found[team] = None
                if len(found) > MAX_STAFFINGS:
                    break
            self._known[key] = tuple(found)
        return self._known[key]

    def _teams(self, needs: Sequence[tuple[str, int]], taken: Counter[int]) -> Iterator[Staffing]:
        if not needs:
            yield tuple(sorted(taken.items()))
            return
        for more in self._shares(self._able[needs[0][0]], needs[0][1], taken):
            yield from self._teams(needs[1:], taken + more)

    def _shares(self, able: list[int], count: int, taken: Counter[int]) -> Iterator[Counter[int]]:
        """Yield the ways to draw so many people from these crews, the first crews first."""
        if not count:
            yield Counter()
            return
        free = [self._crews[crew].size - taken[crew] for crew in able]
        for place, crew in enumerate(able):
            least = max(1, count - sum(free[place + 1 :]))
            for own in range(min(count, free[place]), least - 1, -1):
                for rest in self._shares(able[place + 1 :], count - own, taken):
                    yield rest + Counter({crew: own})
