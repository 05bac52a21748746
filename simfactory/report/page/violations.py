"""The report's violations: a row for each kind and machine, which opens to list them."""

from collections import Counter, defaultdict
from typing import NamedTuple

from simfactory.analysis.judge.violation import Violation
from simfactory.report.page.answer_listings import violation_listing
from simfactory.report.page.listings import Listing
from simfactory.report.subject import VIOLATIONS_LISTED, Subject
from simfactory.report.tables import records
from simfactory.report.wording import title

_OPEN_UP_TO = 10


class ViolationGroups(NamedTuple):
    listing: Listing
    members: list[list[tuple[int, Violation]]]
    """For each row of the listing, its violations with their numbers in the result."""
    is_open: bool


def violation_groups(subject: Subject) -> ViolationGroups | None:
    if (listing := violation_listing(subject)) is None:
        return None
    violations, numbered = subject.summary.violations, defaultdict(list)
    for number, violation in enumerate(violations[:VIOLATIONS_LISTED], 1):
        numbered[violation.kind, violation.machine].append((number, violation))
    groups = list(records(subject.answers.violation_groups))
    members = [numbered[group["kind"], group["machine"]] for group in groups]
    rows, shown = listing.rows, len(listing.rows)
    if rest := groups[shown:]:
        total = sum(group["count"] for group in rest)
        cells = (f"{total:,}" if heading == "Count" else "" for heading in listing.headings[1:])
        rows = [*rows, [f"{len(rest):,} smaller groups", *cells]]
        members[shown:] = [[each for own in members[shown:] for each in own]]
    kinds = Counter(violation.kind for violation in violations).most_common()
    note = " · ".join(f"{title(kind)}: {number:,}" for kind, number in kinds)
    if len(violations) > VIOLATIONS_LISTED:
        note += f". All are counted, and the first {VIOLATIONS_LISTED:,} listed and marked."
    listing = listing._replace(title="Violations", note=note, rows=rows)
    return ViolationGroups(listing, members, len(violations) <= _OPEN_UP_TO)
