"""Turns a shop into the tables that `layout` describes."""

from collections import Counter

import numpy as np

from simfactory.model.arrays import Calendars, ShopArrays, arrays_of, flat
from simfactory.model.records import Links, Table, table
from simfactory.model.shop import NEVER, NOTHING, CrewNeeds, Shop, WaitLimits
from simfactory.model.supplies import Supplies
from simfactory.model.trace import Ints
from simfactory.optimizers.common.bookings import book_running_work, link_empty_lists
from simfactory.optimizers.common.scoring import Criteria
from simfactory.optimizers.general.list_search import layout


def empty_timetable(shop: Shop, criteria: Criteria) -> layout.Timetable:
    """Return a timetable that holds only the work that is running at time 0."""
    arrays, lists, calendars = arrays_of(shop), Links(), Calendars()
    count, lasts = len(shop.operations), arrays.jobs["steps_to"] - 1
    (teams, modes), demands = _teams(shop, lists, calendars), _demands(shop, lists)
    chains, bookings = _chains(shop, demands), _bookings(shop, arrays)
    (profiles, changes), hours = _profiles(shop, bookings), calendars.table(lists)
    mean_time = max(1.0, float(arrays.options["time"].mean()))
    underload_weight = 4 * mean_time / max(1, modes["minimum"].max())
    return layout.Timetable(
        *(arrays.options, arrays.steps, arrays.jobs, arrays.machines, arrays.travel, arrays.links),
        criteria=criteria,
        teams=teams,
        modes=modes,
        demands=demands,
        chains=chains,
        lists=lists.array(),
        calendars=hours,
        order=np.arange(len(chains)),
        decisions=table(layout.Decision, count, option=NOTHING),
        bookings=bookings,
        recent=count + np.arange(len(shop.machines)),
        completion=np.where(bookings["is_booked"][lasts], bookings["end"][lasts], NOTHING),
        least_start=np.zeros(count, np.int64),
        least_end=np.zeros(count, np.int64),
        profiles=profiles,
        changes=changes,
        totals=table(layout.Totals, count + 1, overdue=_is_overdrawn(profiles, changes)),
        stack=table(layout.Undo, count),
        replaced=table(layout.Booking, count),
        log=np.zeros((len(changes), 3), np.int64),
        heights=np.zeros(len(chains) + 1, np.int64),
        state=table(layout.State, 1, mean_time=mean_time, underload_weight=underload_weight),
    )


def _teams(
    shop: Shop, lists: Links, calendars: Calendars
) -> tuple[Table[layout.Team], Table[layout.Mode]]:
    """Options that agree in machine and crews share their teams."""
    teams = [(m, NOTHING, spec.setup_crews) for m, spec in enumerate(shop.machines)]
    known: dict[object, tuple[int, int]] = {}
    modes = table(layout.Mode, sum(len(step.times) for step in shop.operations))
    pairs = ((k, step, m) for k, step in enumerate(shop.operations) for m in step.times)
    for row, (k, step, machine) in enumerate(pairs):
        site, spec = shop.sites[machine], shop.machines[machine]
        able = shop.staffings_on(k, machine) if step.staffings else ()
        if (key := (site, step.crews, step.staffings, *able)) not in known:
            known[key] = len(teams), len(teams) + max(1, len(able))
            teams += [(site, each, step.team(each)) for each in able or [NOTHING]]
        fixed = (step.fixed or step.times)[machine]
        modes[row] = (*known[key], site, spec.capacity, spec.minimum, fixed)
    return table(
        layout.Team,
        len(teams),
        staffing=[staffing for _, staffing, _ in teams],
        hours=[calendars.number(shop.availability(m, needs)) for m, _, needs in teams],
        **lists.ranges("needs", (flat(n for n in needs if n[1]) for *_, needs in teams)),
    ), modes


def _demands(shop: Shop, lists: Links) -> Table[layout.Demands]:
    steps, crews, kinds = shop.operations, len(shop.crews), dict[object, int]()
    jobs = [shop.jobs[step.job] for step in steps]
    waits = [
        step.wait or WaitLimits(k - 1, 0, 0, 0)
        if step.wait or (job.no_wait and step.after)
        else WaitLimits(NOTHING, 0, NEVER, 0)
        for k, (step, job) in enumerate(zip(steps, jobs, strict=True))
    ]
    takes = [flat((crews + m, amount) for m, amount in step.consumes) for step in steps]
    gives = [flat((crews + m, amount) for m, amount in step.produces) for step in steps]
    holds: list[list[int]] = [[] for _ in steps]
    for crew, number, first, last in shop.holds:
        if first == NOTHING:
            gives[last] += (crew, number)
        else:
            holds[last] += (crew, number, first)
    keys = ((step.family, step.crews, step.staffings, step.interruptible) for step in steps)
    partners = (min(step.same_machine, default=k) for k, step in enumerate(steps))
    names = ("origin", "least_wait", "longest_wait", "since")
    return table(
        layout.Demands,
        len(steps),
        **dict(zip(names, zip(*waits, strict=True), strict=True)),
        old_machine=NOTHING,
        old_start=NOTHING,
        partner=[NOTHING if partner == k else partner for k, partner in enumerate(partners)],
        kind=[kinds.setdefault(key, len(kinds)) for key in keys],
        load=[job.load for job in jobs],
        transfer_lots=[
            j.transfer_lots if s.overlaps else 1 for s, j in zip(steps, jobs, strict=True)
        ],
        transfer_share=[job.transfer_share for job in jobs],
        **lists.ranges("takes", takes),
        **lists.ranges("gives", gives),
        **lists.ranges("holds", holds),
    )


def _chains(shop: Shop, demands: Table[layout.Demands]) -> Table[layout.Chain]:
    """Also tells each operation its chain."""
    steps, is_tied = shop.operations, np.zeros(len(demands), bool)
    limited = np.flatnonzero(demands["longest_wait"] < NEVER)
    spans = [(hold.first, hold.last) for hold in shop.holds]
    spans += zip(demands["origin"][limited].tolist(), limited.tolist(), strict=True)
    for first, last in spans:
        if first != NOTHING and not steps[first].is_running:
            is_tied[first + 1 : last + 1] = True
    is_open = np.array([not step.is_running for step in steps])
    firsts = np.flatnonzero(is_open & ~is_tied)
    demands["chain"] = np.where(is_open, (is_open & ~is_tied).cumsum() - 1, NOTHING)
    lasts = firsts + np.bincount(demands["chain"][is_open], minlength=len(firsts)) - 1
    jobs = [steps[first].job for first in firsts]
    return table(layout.Chain, len(firsts), first=firsts, last=lasts, job=jobs)


def _bookings(shop: Shop, arrays: ShopArrays) -> Table[layout.Booking]:
    count, machines = len(shop.operations), len(shop.machines)
    bookings = table(layout.Booking, count + 2 * machines, lead=range(count + 2 * machines))
    bookings["option"][:count] = arrays.steps["options_from"]
    heads, _ = link_empty_lists(bookings, arrays)
    for k, machine, end in book_running_work(bookings, shop):
        bookings["leaves"][heads[machine]] = end
        bookings["family"][heads[machine]] = shop.operations[k].family
    return bookings


def _profiles(shop: Shop, bookings: Table[layout.Booking]) -> tuple[Table[layout.Profile], Ints]:
    supplies = Supplies(shop)
    known = [Counter[int]() for _ in supplies.initial]
    for time, supply, amount in supplies.receipts:
        known[supply][time] += amount
    crewed: dict[int, tuple[int, CrewNeeds]] = {}
    for k in shop.running:
        crewed[bookings["machine"][k]] = k, shop.operations[k].crews
        for supply, amount in supplies.gives.get(k, ()):
            known[supply][bookings["end"][k]] += amount
    for k, needs in crewed.values():
        for crew, need in needs:
            known[crew][bookings["start"][k]] -= need
            known[crew][bookings["end"][k]] += need
    room = np.array([len(own) for own in known], np.int64)
    for k, step in enumerate(shop.operations):
        for supply, _ in (*supplies.takes.get(k, ()), *supplies.gives.get(k, ())):
            room[supply] += 1
        # Each claim takes and gives. A booking may also withdraw and renew its follower's setup.
        room[list({crew for team in (step.crews, *step.staffings) for crew, _ in team})] += 2
        room[list({crew for m in step.times for crew, _ in shop.machines[m].setup_crews})] += 8
    for hold in shop.holds:
        room[hold.crew] += 2
    begins, changes = room.cumsum() - room, np.zeros((room.sum(), 2), np.int64)
    for begin, own in zip(begins, known, strict=True):
        changes[begin : begin + len(own)] = np.reshape(sorted(own.items()), (-1, 2))
    ends = begins + [len(own) for own in known]
    final = [level + own.total() for level, own in zip(supplies.initial, known, strict=True)]
    return table(layout.Profile, len(known), begin=begins, end=ends, final=final), changes


def _is_overdrawn(profiles: Table[layout.Profile], changes: Ints) -> bool:
    """Whether the work that is running at time 0 needs more people or tools than there are."""
    rows = zip(profiles["begin"], profiles["end"], profiles["final"], strict=True)
    return any((changes[begin:end, 1][::-1].cumsum() > final).any() for begin, end, final in rows)
