"""The report's tables of capacity, batches, waits, tools and materials."""

from collections.abc import Iterator

from simfactory.model.errors import some
from simfactory.report import capacity
from simfactory.report.factory_tables import grouped
from simfactory.report.page.listings import Listing, Row, in_full, listing, unit_note
from simfactory.report.subject import Subject
from simfactory.report.tables import records
from simfactory.report.wording import percent

_LOTS_NAMED = 12
_MACHINES_NAMED = 6


def capacity_listing(subject: Subject) -> Listing | None:
    table, timeline = subject.tables["capacity"], subject.timeline
    if (verdict := capacity.verdict(table, timeline)) is None:
        return None
    scale, unit = capacity.in_hours(timeline.clock)
    in_unit, centres = f" ({unit})" * bool(unit), capacity.centres(table)

    def hours(time: float) -> str:
        return capacity.amount_of(time * scale)

    found = listing(
        "Capacity",
        [each._asdict() | {"shortfall": each.shortfall or None} for each in centres],
        id=("Work centre", str),
        machines=("Machines", in_full),
        capacity=(f"Capacity{in_unit}", hours),
        load=(f"Load{in_unit}", hours),
        utilisation=("Utilisation", percent),
        waiting=(f"Most left waiting{in_unit}", hours),
        shortfall=(f"Shortfall{in_unit}", hours),
        short_from=("First short from", timeline.say),
    )
    return found.noted(f"{verdict} {subject.run_note()}")


def factory_listings(subject: Subject) -> Iterator[Listing]:
    run = subject.run_note()
    run += "This is what the plant really does with this schedule. " * bool(
        subject.summary.violations
    )
    for each, remark in _listings(subject):
        if each.rows:
            yield each.noted(f"{remark} {run}")


def _listings(subject: Subject) -> Iterator[tuple[Listing, str]]:
    when, span, in_unit = subject.timeline.say, subject.timeline.span, unit_note(subject)
    batches, waits, holds, materials, pegging = (
        list(records(subject.tables.get(key, {})))
        for key in ("batches", "waits", "holds", "materials", "pegging")
    )
    fills = [
        f"{machine} {percent(sum(row['fill'] for row in rows) / len(rows))}"
        for machine, rows in grouped(subject.tables.get("batches", {}), "machine").items()
    ]
    loads = listing(
        "Batches",
        [row | {"jobs": some(row["jobs"], _LOTS_NAMED)} for row in batches],
        batch=("Batch", str),
        family=("Family", str),
        jobs=("Lots", str),
        start=("Start", when),
        end=("End", when),
        load=("Load", in_full),
        capacity=("Capacity", in_full),
        fill=("Fill", percent),
    )
    yield loads, f"Mean fill: {some(fills, _MACHINES_NAMED)}."
    limited = listing(
        "Waits with a limit",
        [row | {"excess": row["excess"] or None} for row in sorted(waits, key=_room)],
        job=("Job", str),
        wait_from=("From the end of", str),
        operation=("To the start of", str),
        start=("Start", when),
        min_wait=(f"At least{in_unit}", span),
        max_wait=(f"At most{in_unit}", span),
        wait=(f"Waited{in_unit}", span),
        excess=(f"Too long by{in_unit}", span),
    )
    broken = sum(row["excess"] > 0 for row in waits)
    verdict = f"Too long: {broken:,} of {len(waits):,}." if broken else "None is too long."
    yield limited, f"{verdict} Those with the least room come first."
    tools = listing(
        "Tools held",
        holds,
        crew=("Tool", str),
        job=("Job", str),
        from_operation=("From", str),
        to_operation=("To", str),
        count=("Number", in_full),
        start=("Taken", when),
        end=("Given back", when),
    )
    yield tools, ""
    balances = listing(
        "Materials",
        materials,
        id=("Material", str),
        stock=("At the start", in_full),
        received=("Received", in_full),
        produced=("Produced", in_full),
        consumed=("Consumed", in_full),
        left=("Left", in_full),
        lowest=("Lowest", in_full),
        lowest_at=("First reached", when),
    )
    yield balances, ""
    sources = {"stock": "stock at the start", "receipt": "delivery"}
    supplies = listing(
        "Which supply fed which order",
        [row | {"source": sources.get(row["source"], row["made_by"])} for row in pegging],
        job=("Job", str),
        operation=("Operation", str),
        material=("Material", str),
        source=("From", str),
        quantity=("Quantity", in_full),
        available=("Available", when),
        taken=("Taken", when),
    )
    yield supplies, "What came first is taken first."


def _room(wait: Row) -> float:
    return float("inf") if wait["max_wait"] is None else float(wait["max_wait"] - wait["wait"])
