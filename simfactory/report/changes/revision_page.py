"""What the report of a reschedule leads with."""

from collections.abc import Iterator
from functools import partial

from simfactory.model.errors import some
from simfactory.report.changes.revision import Revision
from simfactory.report.changes.revision_gantt import old_against_new
from simfactory.report.orders import with_label_columns
from simfactory.report.page import rendering
from simfactory.report.page.document import Heading
from simfactory.report.page.headline import Tile, Verdict
from simfactory.report.page.listings import Column, Listing, as_number, in_full, listing, unit_note
from simfactory.report.subject import Subject
from simfactory.report.tables import records
from simfactory.report.wording import count, signed, title, with_unit

_EVENTS_SAID = 3
_TILES = ("tardy_jobs", "makespan")
_HEADLINES = {
    "never complete": "never complete",
    "newly late": "newly late",
    "new and late": "new, and late",
}


def report_html(subject: Subject, revision: Revision) -> bytes:
    events, orders, figures, moves = _listings(subject, revision)
    parts = [events, orders, figures, old_against_new(subject, revision), moves]
    return rendering.report_html(subject, _heading(subject, revision), list(filter(None, parts)))


def summary_html(subject: Subject, revision: Revision) -> str:
    listings = list(filter(None, _listings(subject, revision)))
    return rendering.summary_html(subject, _heading(subject, revision), listings)


def _listings(subject: Subject, revision: Revision) -> list[Listing | None]:
    events = [[words] for words in _events(subject, revision)]
    return [
        Listing("What happened", "", ["Event"], [False], events) if events[_EVENTS_SAID:] else None,
        _orders(subject, revision),
        _figures(subject, revision),
        _moves(subject),
    ]


def _heading(subject: Subject, revision: Revision) -> Heading:
    usual, events = rendering.heading(subject), list(_events(subject, revision))
    tone, state, remarks = usual.verdict
    more = f"; and {len(events) - _EVENTS_SAID:,} more" * (len(events) > _EVENTS_SAID)
    happened = [f"What happened: {'; '.join(events[:_EVENTS_SAID])}{more}."] * bool(events)
    answer, *details = _answer(subject, revision)
    if tone == "bad":
        verdict = Verdict(tone, state, [*remarks, *happened, f"As the plant runs it: {answer}."])
    else:
        verdict = Verdict(tone, answer, [*details, *happened, f"{state}.", *remarks])
    facts = [*usual.facts, f"now is {subject.timeline.say(revision.disruption.now)}"]
    tiles = list(_tiles(subject, revision)) if revision.after else usual.tiles
    return usual._replace(facts=facts, verdict=verdict, tiles=tiles)


def _events(subject: Subject, revision: Revision) -> Iterator[str]:
    disruption, when = revision.disruption, subject.timeline.say
    for name, begin, end, is_for_good in disruption.stops:
        since = f" from {when(begin)}" * (begin != disruption.now)
        yield f"{name} is down{since} " + ("for good" if is_for_good else f"until {when(end)}")
    for job, operation, extra in disruption.overruns:
        longer = "less" if extra < 0 else "longer"
        yield f"{job} ({operation}) takes {_length(subject, abs(extra))} {longer}"
    for material, planned, time in disruption.deliveries:
        yield f"the {material} due at {when(planned)} comes at {when(time)}"
    if new := revision.new_orders:
        yield f"{count(len(new), 'new order')}, {some(new)}"


def _answer(subject: Subject, revision: Revision) -> Iterator[str]:
    """Yield the headline, and then a sentence on all the shifts."""
    orders = list(records(revision.orders))
    shifts = []
    for word, side in (("later", 1), ("earlier", -1)):
        if own := [side * each["shift"] for each in orders if side * (each["shift"] or 0) > 0]:
            verb, by = ("end", "by up to") if own[1:] else ("ends", "by")
            most = _length(subject, max(own))
            shifts.append(f"{count(len(own), 'order')} {verb} {word}, {by} {most}")
    moves = "; ".join(shifts) or "no order ends at another time"
    worst = orders[0]["change"]
    if worst in _HEADLINES:
        names = [each["id"] for each in orders if each["change"] == worst]
        verb = "are" if names[1:] else "is"
        yield f"{count(len(names), 'order')} {verb} {_HEADLINES[worst]}: {some(names)}"
    elif shifts and any(each["due"] is not None for each in orders):
        yield "No order is newly late"
    else:
        yield moves[0].upper() + moves[1:]
        return
    yield f"{moves[0].upper()}{moves[1:]}."


def _length(subject: Subject, units: float) -> str:
    unit = subject.timeline.unit_of("makespan")
    return f"{subject.timeline.span(units)} {unit[:-1] if units == 1 else unit}".rstrip()


def _tiles(subject: Subject, revision: Revision) -> Iterator[Tile]:
    timeline, before, after = subject.timeline, revision.before, revision.after
    for name in dict.fromkeys([subject.summary.objective.name, *_TILES]):
        if name in after:
            was = f"before: {timeline.measure(name, before[name])}" if name in before else ""
            yield Tile(
                title(name), timeline.measure(name, after[name]), timeline.unit_of(name), was
            )
    moved = list(records(subject.tables["moved"]))
    elsewhere = sum(row["machine"] != row["planned_machine"] for row in moved)
    yield Tile("Operations moved", f"{len(moved):,}", "", f"{elsewhere:,} to another machine")


def _orders(subject: Subject, revision: Revision) -> Listing | None:
    when, span, in_unit = subject.timeline.say, subject.timeline.span, unit_note(subject)
    labelled = with_label_columns(revision.orders, ("order",))
    if not (changed := [row for row in records(labelled) if row["change"] != "unchanged"]):
        return None
    columns: dict[str, Column] = {
        "id": ("Order", str),
        "change": ("Change", str),
        "product": ("Product", str),
        "quantity": ("Quantity", in_full),
        **{name: (name, str) for name in labelled if name not in revision.orders},
        "due": ("Due", when),
        "completion_before": ("Old end", when),
        "completion": ("New end", when),
        "shift": (f"Shift{in_unit}", partial(signed, span)),
        "lateness": (f"Late by{in_unit}", lambda by: span(by if by > 0 else None)),
    }
    found = listing("Orders that change", changed, **columns)
    same = len(labelled["id"]) - len(changed)
    return found.noted(f"Newly late first. Unchanged: {count(same, 'order')}.", "changes.csv")


def _figures(subject: Subject, revision: Revision) -> Listing | None:
    timeline, before, after = subject.timeline, revision.before, revision.after
    columns = {"Before": before, "Left to slip": revision.slipped, "After": after}
    note = '"Before" is the old schedule as it was written.'
    if revision.slipped:
        note += ' "Left to slip" keeps its machine orders after the events'
        note += ", with new orders behind them." if revision.new_orders else "."
    if revision.new_orders:
        columns["After, old orders only"] = revision.after_of_old_orders
    rows = []
    for name in after:
        if not any(figures.get(name) for figures in columns.values()) and name != "tardy_jobs":
            continue
        say, unit = partial(timeline.measure, name), timeline.unit_of(name)
        row = {key: say(figures[name]) for key, figures in columns.items() if name in figures}
        if name in before:
            row["Change"] = signed(say, round(after[name] - before[name], 9))
        rows.append(row | {"Figure": with_unit(title(name), unit)})
    headings = ["Before", "Left to slip", "After", "Change", "After, old orders only"]
    spelt: dict[str, Column] = {name: (name, as_number) for name in headings}
    found = listing("Figures before and after", rows, Figure=("Figure", str), **spelt)
    return found._replace(note=note) if rows else None


def _moves(subject: Subject) -> Listing | None:
    if not (moved := list(records(subject.tables["moved"]))):
        return None
    for row in moved:
        row["other"] = None if row["machine"] == row["planned_machine"] else row["machine"]
    moved.sort(key=lambda row: (row["other"] is None, -abs(row["delay"])))
    when, span = subject.timeline.say, subject.timeline.span
    found = listing(
        "What moves",
        moved,
        job=("Order", str),
        operation=("Operation", str),
        planned_machine=("Planned on", str),
        other=("Moves to", str),
        planned_start=("Old start", when),
        start=("New start", when),
        delay=(f"Shift{unit_note(subject)}", partial(signed, span)),
    )
    return found.noted("Changes of machine first, then the largest shifts.")
