"""Infers the working week from when work starts and ends.

Times here are minutes by the clock on the wall, counted from a Monday's midnight. A week is an
array that says of each quarter of an hour whether it is open.
"""

import math
from collections.abc import Iterator
from datetime import time
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from simfactory.model.calendar import WEEKDAYS, Shift
from simfactory.model.distribution import Floats

Week = NDArray[np.bool_]

SLOT = 15
_DAY = 24 * 60 // SLOT
_WEEK = 7 * _DAY
ALWAYS: Week = np.ones(_WEEK, bool)

_LONGEST_UNBROKEN = 12 * 60
_STRAY = 0.02  # Signs of work in closed hours, as a share of those in open ones.
_MOST_OUTSIDE = 0.05
_COVERED_BY_A_PAUSE = 0.75


def working_week(starts: Floats, ends: Floats) -> Week:
    """Return the hours in which these rows show signs of work.

    Signs are taken to come at one rate in open hours, and to be rare in closed ones. The hours
    that all days share are found first, since a single weekday seldom has enough rows. A day then
    departs from them where its own rows say so.
    """
    signs, weight = _signs(starts, ends)
    # Days are counted from the quietest hours, so that a night shift belongs to one of them.
    by_time_of_day = signs.reshape(7, _DAY).sum(axis=0)
    dawn = int(uniform_filter1d(by_time_of_day, _DAY // 4, mode="wrap").argmin())
    signs, week = np.roll(signs, -dawn), ALWAYS
    for _ in range(3):  # The rate and the open hours depend on each other.
        rate = signs[week].mean()
        week = _open_hours(signs * weight, rate * weight)
    # A lightly loaded machine clears its queue in the morning, and the afternoon then looks
    # closed beside that rate. Too many signs in closed hours give it away.
    for _ in range(3):
        if signs[~week].sum() > _MOST_OUTSIDE * signs.sum():
            rate /= 2
            week = _open_hours(signs * weight, rate * weight)
    return np.roll(week, dawn)


def _open_hours(signs: Floats, rate: float) -> Week:
    for_open = signs * -np.log(_STRAY) - rate * (1 - _STRAY)  # A Poisson log-likelihood ratio.
    is_worked = signs.reshape(7, _DAY).sum(axis=1) > signs.sum() / 7 / 2
    usual = ~_best_runs(-for_open.reshape(7, _DAY)[is_worked].sum(axis=0))
    common = np.outer(is_worked, usual).ravel()
    week = common ^ _best_runs(np.where(common, -for_open, for_open))
    return week if signs[week].any() else ALWAYS


def _signs(starts: Floats, ends: Floats) -> tuple[Floats, float]:
    """Count the weeks with a sign of work in each slot, and say how much one sign proves.

    A long row may have stood still overnight, so only its two ends are signs. A short one is a
    sign throughout, but its slots together are no more evidence than two ends.
    """
    first = (starts // SLOT).astype(int)
    last = np.maximum(np.ceil(ends / SLOT).astype(int) - 1, first)
    is_short = ends - starts <= min(float(np.median(ends - starts)), _LONGEST_UNBROKEN)
    borders = np.union1d(first, last)
    within = [np.arange(a, b) for a, b in zip(first[is_short], last[is_short], strict=True)]
    slots = np.unique(np.concatenate([borders, *within]))
    return np.bincount(slots % _WEEK, minlength=_WEEK).astype(float), len(borders) / len(slots)


def _best_runs(gains: Floats) -> Week:
    """Choose the runs of slots on a circle whose gains most exceed the cost of their borders.

    This is Viterbi's algorithm. It goes round three times and keeps the middle turn, so that
    midnight is no special place.
    """
    # The more places a border could have, the likelier it is that one of them fits by chance.
    cost = math.log(len(gains))
    left, taken = 0.0, 0.0
    came_from_taken = []
    for gain in np.tile(gains, 3).tolist():
        came_from_taken.append((taken - cost > left, taken >= left - cost))
        left, taken = max(left, taken - cost), max(taken, left - cost) + gain
    path = [taken > left]
    for step in reversed(came_from_taken):
        path.append(step[path[-1]])
    return np.array(path[::-1][1:])[len(gains) : 2 * len(gains)]


def worked_spans(week: Week, start: float, end: float) -> list[tuple[float, float]]:
    """Return a row less the closed periods in which it stood still.

    Those are the ones that it covers for the most part. Less than that is overtime, and so is a
    row that never touches open hours.
    """
    first, last = int(start // SLOT), math.ceil(end / SLOT)
    is_open = week[np.arange(first, last) % _WEEK]
    if is_open.all() or not is_open.any():
        return [(start, end)]
    # A week more on either side shows the whole of each closed period that the row meets.
    slots = np.arange(first - _WEEK, last + _WEEK)
    opened = slots[week[slots % _WEEK]] * SLOT
    closed = np.column_stack([opened[:-1] + SLOT, opened[1:]])
    covered = closed.clip(start, end)
    is_pause = np.diff(covered) > _COVERED_BY_A_PAUSE * np.diff(closed)
    edges = [start, *covered[is_pause[:, 0]].ravel().tolist(), end]
    return list(zip(edges[::2], edges[1::2], strict=True))


def open_minutes(week: Week, starts: Floats, ends: Floats) -> float:
    """Return how much of these spans lies in open hours."""
    so_far = np.concatenate([[0], np.cumsum(week)]) * SLOT
    weeks, rest = np.divmod([starts, ends], _WEEK * SLOT)
    before = weeks * so_far[-1] + np.interp(rest, np.arange(_WEEK + 1) * SLOT, so_far)
    return float((before[1] - before[0]).sum())


def shifts_of(week: Week) -> list[Shift]:
    days: dict[tuple[int, int], list[str]] = {}
    for first, last in sorted(_open_runs(week)):
        days.setdefault((first % _DAY, last % _DAY), []).append(WEEKDAYS[first // _DAY])
    return [
        Shift(names, *(time(*divmod(slot * SLOT, 60)) for slot in hours))
        for hours, names in days.items()
    ]


def _open_runs(week: Week) -> Iterator[tuple[int, int]]:
    """Yield the open periods. A shift lasts a day at most, so longer ones are cut at midnight."""
    at = int(week.argmin())
    for is_open, run in groupby(np.roll(week, -at)):
        first, at = at, at + len(list(run))
        cuts = range(first // _DAY * _DAY + _DAY, at, _DAY) if at - first > _DAY else ()
        for a, b in zip((first, *cuts), (*cuts, at), strict=True):
            if is_open:
                yield a % _WEEK, b % _WEEK


def spell_week(week: Week) -> str:
    """Return text such as ``mon-fri 06:00-14:00``."""
    if week.all():
        return "always"
    return "; ".join(
        f"{_spell_days([WEEKDAYS.index(day) for day in shift.days])}"
        f" {shift.start:%H:%M}-{shift.end:%H:%M}"
        for shift in shifts_of(week)
    )


def _spell_days(days: list[int]) -> str:
    runs = [[d for _, d in run] for _, run in groupby(enumerate(days), lambda p: p[1] - p[0])]
    return ",".join("-".join(WEEKDAYS[day] for day in sorted({r[0], r[-1]})) for r in runs)
