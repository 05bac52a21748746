"""The tables that a report or a notebook leads with."""

from collections.abc import Iterator

from simfactory.report import wording
from simfactory.report.orders import with_label_columns
from simfactory.report.page.listings import Column, Listing, in_full, listing, shortened, unit_note
from simfactory.report.subject import Subject
from simfactory.report.tables import records
from simfactory.report.wording import number, percent, title

_WAITS_SHOWN = 4


def answer_listings(subject: Subject, most_rows: int | None = None) -> Iterator[Listing]:
    """Yield the violations in groups, the late orders and the remedies, where there are any."""
    for make in (violation_listing, late_listing, remedy_listing):
        if found := make(subject):
            yield shortened(found, most_rows)


def violation_listing(subject: Subject) -> Listing | None:
    if not (groups := list(records(subject.answers.violation_groups))):
        return None
    when, span = subject.timeline.say, subject.timeline.span
    return listing(
        "Violations by kind and " + ("station" if subject.is_line else "machine"),
        [
            group | {"kind": title(group["kind"]), "orders": group["orders"] or None}
            for group in groups
        ],
        kind=("Kind", str),
        machine=("Station" if subject.is_line else "Machine", str),
        count=("Count", in_full),
        orders=("Orders", in_full),
        first=("First", when),
        last=("Last", when),
        largest=(f"Largest{unit_note(subject)}", span),
    )


def late_listing(subject: Subject) -> Listing | None:
    answers, when, span = subject.answers, subject.timeline.say, subject.timeline.rough_span
    if not (late := answers.late):
        return None
    mean, in_unit = "Mean " * answers.has_means, unit_note(subject)
    labelled = with_label_columns(late, ("order", "on time", "on_time_probability"))
    columns: dict[str, Column] = {
        "id": ("Order", str),
        "product": ("Product", str),
        "quantity": ("Quantity", in_full),
        **{name: (name, str) for name in labelled if name not in late},
        "due": ("Due", when),
        "on_time_probability": ("On time", percent),
        "completion": (f"{mean}completion".capitalize(), when),
        "lateness": (f"{mean}lateness{in_unit}".capitalize(), span),
        "work": (f"Work{in_unit}", span),
        "waited_for": (f"Waited for{in_unit}", str),
    }
    rows = [
        row | {"waited_for": wording.waits(row["waited_for"], span, _WAITS_SHOWN) or None}
        if row["completion"] is not None
        else row | {"waited_for": "never complete"}
        for row in records(labelled)
    ]
    return listing(answers.title, rows, **columns).noted(answers.waits_note)


def remedy_listing(subject: Subject) -> Listing | None:
    answers, span, in_unit = subject.answers, subject.timeline.rough_span, unit_note(subject)
    if not (note := answers.remedies_note):
        return None
    found = listing(
        "What would help",
        answers.helpful,
        job=("Order", str),
        change=("Remedy", str),
        lateness_before=(f"Lateness before{in_unit}", span),
        lateness_after=(f"Lateness after{in_unit}", span),
        gain=(f"Gain{in_unit}", span),
        gain_margin=("\N{PLUS-MINUS SIGN} 95%", span),
        total_gain=(f"Gain in total tardiness{in_unit}", span),
        late_after=("Late orders after", number),
    )
    return found.noted(note)
