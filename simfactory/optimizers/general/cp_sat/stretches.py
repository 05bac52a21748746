"""Work whose end does not follow from its start: transfer lots, and crews that leave a pause.

Each transfer lot is a piece of work of its own, which is ready when the one before is done and its
units have come. A crew that is free in pauses is needed for one stretch in each window of the
working hours. The model lets such a stretch begin late for no reason, where the plant waits only
for the crew. That is a relaxation, which `resumptions` tightens when the plant refuses a solution.
"""

from itertools import pairwise

from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from simfactory.model.availability import Availability, gaps
from simfactory.optimizers.common.heads import is_split
from simfactory.optimizers.general.cp_sat.builder import Duty, Mode, ModelBuilder, Piece
from simfactory.optimizers.general.cp_sat.routes import travel_between
from simfactory.optimizers.general.cp_sat.variables import Term


def add_stretches(builder: ModelBuilder) -> None:
    shop, done = builder.shop, dict[int, list[Term]]()
    for operation in sorted(builder.stretched):
        step = shop.operations[operation]
        count = shop.jobs[step.job].transfer_lots if is_split(shop, operation) else 1
        ends: list[Term] = [builder.instant() for _ in range(count - 1)]
        ready = [builder.start[operation], *ends]
        done[operation] = ends = [*ends, builder.end[operation]]
        if step.overlaps:
            travel = travel_between(builder, operation - 1, operation)
            first, *later = (time + travel for time in done[operation - 1])
            builder.model.add(builder.load[operation] >= first)
            for lot, arrival in enumerate(later, 1):
                ready[lot] = builder.instant()
                builder.model.add_max_equality(ready[lot], [ends[lot - 1], arrival])
        for mode in builder.modes[operation]:
            _add_mode(builder, operation, mode, list(zip(ready, ends, strict=True)))


def _add_mode(
    builder: ModelBuilder, operation: int, mode: Mode, lots: list[tuple[Term, Term]]
) -> None:
    shop, start, (machine, hours, freed, length, when) = builder.shop, lots[0][0], mode
    if builder.leads[operation][machine] is not builder.on[operation][machine]:
        when = builder.both(when, builder.leads[operation][machine])
    unbroken = 0 if shop.operations[operation].interruptible else length
    builder.keep_hours(start, unbroken, builder.spans(hours, unbroken, True), when)
    marks = shop.transfer_marks(operation, machine, length) if len(lots) > 1 else [length]
    for (ready, done), (before, mark) in zip(lots, pairwise([0, *marks]), strict=True):
        builder.check_time()
        if not freed:
            _add_at_once(builder, ready, done, mark - before, hours, when)
            continue
        # Work that is running at time 0 has the same call on its crews as work that resumes.
        begun = -1 if shop.operations[operation].is_running else start
        piece = Piece(ready, done, begun, hours, freed, when, is_first=ready is start)
        if mark > before:
            spread(builder, piece, mark - before)
        else:
            _add_empty(builder, piece)


def _add_at_once(
    builder: ModelBuilder,
    ready: Term,
    done: Term,
    work: int,
    hours: Availability | None,
    when: IntVar,
) -> None:
    """Let work go on from the first open instant at which it is ready."""
    model = builder.model
    if hours is None:
        model.add(done == ready + work).only_enforce_if(when)
        return
    spans = builder.spans(hours, work, False)
    closures = list(hours.closures(0, builder.horizon + 1)) if spans else []
    cases = builder.split(when, range(len(closures) + 1))
    builder.keep_hours(ready, done - ready, spans, cases[len(closures)])
    for case, (begin, end) in zip(cases.values(), closures, strict=False):
        model.add_linear_constraint(ready, begin, end - 1).only_enforce_if(case)
        model.add(done == hours.finish(end, work)).only_enforce_if(case)


def _add_empty(builder: ModelBuilder, piece: Piece) -> None:
    """Work of no length passes at an open instant."""
    ready, done, _, hours, freed, when, is_first, _ = piece
    builder.keep_hours(done, 0, builder.spans(hours, 0, False), when)
    builder.model.add(done == ready if is_first else done >= ready).only_enforce_if(when)
    for crew, need in freed if is_first else ():
        builder.duties[crew].append(Duty(done, 0, done, when, need, may_be_instant=True))
    builder.pieces.append(piece)


def windows_of(builder: ModelBuilder, hours: Availability | None) -> list[tuple[int, int]]:
    if hours and not hours.holds(0):
        return []
    return gaps(hours.closures(0, builder.horizon) if hours else (), 0, builder.horizon)


def spread(builder: ModelBuilder, piece: Piece, work: Term) -> None:
    """Share work out among the windows. All stretches but the last go on until theirs closes."""
    model, windows = builder.model, windows_of(builder, piece.hours)
    is_last, sizes, stretches = builder.split(piece.when, range(len(windows))), [], []
    for position, (opens, closes) in enumerate(windows):
        builder.check_time()
        begin, end = builder.integer(opens, closes), builder.integer(opens, closes)
        size, is_used = builder.integer(0, closes - opens), builder.boolean()
        model.add(begin + size == end)
        model.add_implication(is_used, piece.when)
        model.add(size == 0).only_enforce_if(~is_used)
        for condition in (size >= 1, begin >= piece.ready, end <= piece.done):
            model.add(condition).only_enforce_if(is_used)
        model.add_implication(is_last[position], is_used)
        model.add(end == piece.done).only_enforce_if(is_last[position])
        model.add(end == closes).only_enforce_if(~is_last[position])
        if piece.is_first:
            elsewhere = builder.boolean()
            outside = Domain(opens, closes - 1).complement()
            model.add_linear_expression_in_domain(piece.ready, outside).only_enforce_if(elsewhere)
            for condition in (begin == piece.ready, size >= 1):
                model.add(condition).only_enforce_if([piece.when, ~elsewhere])
        sizes.append(size)
        stretches.append(Duty(begin, size, end, is_used, 0, begun=piece.begun))
    model.add(LinearExpr.sum(sizes) == work).only_enforce_if(piece.when)
    for crew, need in piece.freed:
        builder.duties[crew] += (stretch._replace(need=need) for stretch in stretches)
    builder.pieces.append(piece._replace(stretches=stretches))
