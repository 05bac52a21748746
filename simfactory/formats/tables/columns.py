"""Finds a table's columns under the headings that people give them."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from simfactory.formats.dialect import Dialect
from simfactory.formats.tables.headings import folded, understood

ID_WORDS = "id name description type"
DATE_WORDS = "date time on by at planned"

# These make a column another one even in brackets: "Time (min/pc)" is not the time of a lot.
_QUALIFIERS = frozenset(("per_unit", "per_time", "setup"))
_VAGUE = frozenset(("name", "description", "type"))


class Column(NamedTuple):
    name: str
    other_names: tuple[str, ...] = ()
    required: bool = False
    phrases: str = ""
    """Sets of words, as `understood` has them, that give it. Commas part them, best first."""
    extras: str = ""
    """The words that a heading may have besides those of a phrase."""
    unless: tuple[str, ...] = ()
    """Any of these columns does in place of a required one."""
    is_dated: bool = False
    """Its date and its time of day may stand in two columns."""
    is_lenient: bool = False
    """A heading that is spelt nearly like it is more often another word than a slip."""

    def rank(self, heading: str) -> tuple[bool, int, bool] | None:
        """Say how well a heading's words give this column, the best lowest; None if they do not."""
        words = understood(heading).words
        for place, (needed, allowed) in enumerate(_word_sets(self.phrases, self.extras)):
            if needed <= words <= allowed:
                return bool(words & _VAGUE), place, "id" not in words
        return None

    def is_named(self, heading: str) -> bool:
        """Whether the heading is one of the column's own names, so that nothing was guessed."""
        return folded(heading) in _spellings(self.name, self.other_names)


@cache
def _spellings(name: str, other_names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(folded, (name, *other_names)))


@cache
def _vocabulary(phrases: str, extras: str) -> frozenset[str]:
    return frozenset(f"{phrases} {extras}".replace(",", " ").split())


@cache
def _word_sets(phrases: str, extras: str) -> list[tuple[frozenset[str], frozenset[str]]]:
    needed = [frozenset(phrase.split()) for phrase in phrases.split(",") if phrase]
    return [(words, words.union(extras.split())) for words in needed]


def places_of(wanted: str, headings: Sequence[str]) -> list[int]:
    """Return where a heading that the user gave stands. Brackets count only to tell two apart."""
    if not wanted:
        return []
    alike = [place for place, heading in enumerate(headings) if folded(heading) == folded(wanted)]
    same = [place for place in alike if headings[place].casefold() == wanted.casefold()]
    return same or (alike if folded(wanted) else [])


def set_aside(headings: Sequence[str], dialect: Dialect) -> set[int]:
    """Return the positions of the headings that --ignore and --label take."""
    return {p for wanted in (*dialect.ignore, *dialect.labels) for p in places_of(wanted, headings)}


def matching(
    headings: Sequence[str], columns: Sequence[Column], dialect: Dialect
) -> dict[str, list[int]]:
    """Return the positions that each column could have.

    The heading chosen for it beats its own name, that beats its other names, and those beat a
    heading that gives it by its words. Where two columns fit one heading, the first takes it.
    """
    chosen = (c.name for c in columns if c.name in dialect.columns)
    found = {name: p for name in chosen if (p := places_of(dialect.columns[name], headings))}
    taken = {p for wanted in dialect.ignore for p in places_of(wanted, headings)}
    taken.update(*found.values())
    free = {p: text for p, text in enumerate(headings) if p not in taken and not text.isdecimal()}
    spelt: dict[str, list[int]] = {}
    for position, heading in free.items():
        spelt.setdefault(folded(heading), []).append(position)

    def named(column: Column, names: Iterable[str]) -> list[int]:
        meant = _vocabulary(column.phrases, column.extras)
        return [
            position
            for name in dict.fromkeys(map(folded, names))
            for position in spelt.get(name, ())
            if position in free
            if not column.phrases or understood(headings[position]).words & _QUALIFIERS <= meant
        ]

    # Any of a file's first rows may be its header, and most of them resemble no column at all.
    words = {word for heading in free.values() for word in understood(heading).words}
    for by_words in (False, True):
        for column in columns:
            if column.name in found:
                continue
            places = []
            if not by_words:
                if not _spellings(column.name, column.other_names).isdisjoint(spelt):
                    places = named(column, [column.name]) or named(column, column.other_names)
            elif not words.isdisjoint(_vocabulary(column.phrases, "")):
                places = [p for p, text in free.items() if column.rank(text)]
            if places:
                found[column.name] = _best(column, sorted(places), headings)
                for position in found[column.name]:
                    del free[position]
    return {column.name: found[column.name] for column in columns if column.name in found}


def _best(column: Column, places: list[int], headings: Sequence[str]) -> list[int]:
    if len(places) > 1 and all(ranks := [column.rank(headings[p]) for p in places]):
        best = min(filter(None, ranks))
        places = [place for place, rank in zip(places, ranks, strict=True) if rank == best]
    if column.is_dated and len(places) == 2:
        # Of StartDate and StartTime the first is the column, to which the reader adds the second.
        return [p for p in places if "date" in understood(headings[p]).words] or places
    return places


def missing(columns: Sequence[Column], found: Collection[str]) -> list[str]:
    """Return the required columns that are not among those found."""
    return [
        column.name
        for column in columns
        if column.required and not any(name in found for name in (column.name, *column.unless))
    ]


def heading_faults(
    headings: Sequence[str],
    columns: Sequence[Column],
    found: Mapping[str, list[int]],
    dialect: Dialect,
) -> Iterator[str]:
    """Yield what is wrong with a header row."""
    used = set_aside(headings, dialect).union(*found.values())
    spare = {folded(text): text for place, text in enumerate(headings) if place not in used}
    lacked = missing(columns, found)
    for column in columns:
        name, places = column.name, found.get(column.name, [])
        is_watched = not places and (name in lacked or not (column.is_lenient or column.required))
        if len(places) > 1:
            rivals = " and ".join(repr(headings[place]) for place in places)
            advice = f"keep one, or give --column {name}=HEADING"
            yield f"the columns {rivals} both give the {name}; {advice}"
        # Ignoring a misspelt optional column would change the result in silence.
        elif is_watched and (near := difflib.get_close_matches(folded(name), spare, 1, 0.8)):
            advice = f"Give --column {name}=HEADING if so, and --ignore HEADING if not"
            yield f"unknown column {spare[near[0]]!r}; did you mean {name!r}? {advice}"
        elif name in lacked:
            listed = ", ".join(repr(heading[:40]) for heading in headings[:20])
            advice = f"rename one, or give --column {name}=HEADING"
            yield f"there is no column {name!r}; the headings are {listed}; {advice}"
