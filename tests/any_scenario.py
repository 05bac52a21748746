"""Hypothesis strategies for scenarios with awkward ids and every field."""

from datetime import date, datetime
from fractions import Fraction

from hypothesis import strategies as st

from simfactory.model.calendar import WEEKDAYS, Calendar, Shift
from simfactory.model.distribution import Distribution
from simfactory.model.lot import LotTime
from simfactory.model.rules import RULES
from simfactory.model.scenario import (
    OBJECTIVES,
    Crew,
    Failures,
    Job,
    Machine,
    Operation,
    Pin,
    Product,
    Scenario,
    Setup,
    Transport,
    WorkInProgress,
)

AWKWARD = ["007", "no", "null", "~", "<<", "1e3", "1.10", "06:00", "2027-01-04", "a: b", "*x", "'"]
AWKWARD += ["=SUM(A1)", "a, b", '"q"', "x: 2", "_x0041_", "<r>a</r>", "NA", "TRUE", "10", "[red]"]
names = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=6
).filter(lambda text: text == text.strip())
numbers = st.builds(Fraction, st.integers(1, 10**7), st.sampled_from([1, 3, 10, 60, 10**9]))
durations = (
    numbers
    | st.builds(Distribution, st.just("exponential"), mean=numbers)
    | st.builds(Distribution, st.just("empirical"), values=st.lists(numbers, min_size=1))
)
parts = st.just(0) | durations
lot_times = st.builds(LotTime, setup=parts, fixed=parts, per_unit=parts)
labels = st.dictionaries(names, names | st.sampled_from(["", " two\nlines"]), max_size=2)
moments = st.datetimes(datetime(2027, 1, 1), datetime(2028, 1, 1))
times_of_day = st.times().map(lambda moment: moment.replace(microsecond=0))
instants = numbers | moments
periods = st.lists(st.lists(moments, min_size=2, max_size=2).map(sorted), max_size=2)
flags = st.booleans()


@st.composite
def scenarios(draw):
    def some(**fields):
        return draw(st.fixed_dictionaries({}, optional=fields))

    a, b, group, crew, week = draw(st.lists(names, min_size=5, max_size=5, unique=True))
    hours = {"calendar": st.just(week), "unavailable": periods, "available": periods}
    needs = st.just({crew: 1})
    clocks = st.sampled_from(["working", "elapsed"])
    machine = some(
        **hours,
        copies=st.integers(1, 3),
        efficiency=st.sampled_from([Fraction(9, 10), Fraction(2, 3), 2, 5]),
        input_store=st.integers(0, 3),
        output_store=st.integers(0, 3),
        available_from=instants,
        initial_family=names,
        setups=st.lists(st.builds(Setup, names, names, durations), max_size=1),
        default_setup=durations,
        setup_needs_part=flags,
        setup_crews=needs,
        rule=st.sampled_from(list(RULES)),
        failures=st.builds(Failures, uptime=st.integers(1, 9), repair=durations, clock=clocks),
    )
    step = some(
        after=st.just([a]),
        family=names,
        release=instants,
        crews=needs,
        interruptible=flags,
        overrun=numbers | st.just(-1),
    )
    first = Operation(a, {a: draw(durations | lot_times), group: 0})
    route = [first, Operation(b, {b: 2}, **step)]
    product = some(
        family=names,
        no_wait=flags,
        routing=st.just("any_order"),
        exclusive=st.just([[a, b]]),
        distinct_machines=flags,
    )
    at = st.builds(WorkInProgress, st.just(b))
    at |= st.builds(WorkInProgress, st.just(b), machine=st.just(b), remaining=durations)
    may_have_begun = "routing" not in product and "release" not in step
    order = some(quantity=numbers, labels=labels, at=at if may_have_begun else st.none())
    job = some(
        product=st.sampled_from([a, b]),
        quantity=numbers,
        labels=labels,
        family=names,
        release=instants,
        due=instants | st.just(Fraction(-1, 2)),
        deadline=instants,
        weight=numbers,
        priority=numbers | st.just(-1),
        copies=st.integers(1, 3),
        interarrival=durations,
        after=st.just([b]),
        pins=st.tuples(st.builds(Pin, st.just(b), machine=st.just(b), start=st.none() | numbers)),
        no_wait=flags,
        exclusive=st.just([[a, b]]),
        distinct_machines=flags,
    )
    pair = [Operation(a, {a: 1}), Operation(b, {b: 1})]
    shifts = st.builds(Shift, st.sampled_from(WEEKDAYS), times_of_day, times_of_day)
    holidays = st.lists(st.dates(date(2027, 1, 1), date(2028, 1, 1)), max_size=2)
    return Scenario(
        [Machine(a, **machine), Machine(b, group=group)],
        [
            Job(a, route, **job),
            Job(b, pair, routing="concurrent", synchronized=[[a, b]]),
            Job(crew, product=a, **order),
        ],
        products=[Product(a, route, **product), Product(b)],
        start=draw(moments),
        crews=[Crew(crew, **some(size=st.integers(1, 3), **hours))],
        calendars=[Calendar(week, [draw(shifts)], holidays=draw(holidays))],
        **some(
            name=names | st.just("two\nlines "),
            time_unit=st.just("hours"),
            time_zone=st.just("Europe/Berlin"),
            objective=st.sampled_from(OBJECTIVES),
            same_order=flags,
            allow_swap=flags,
            wip_limit=st.integers(1, 9),
            transport=st.lists(st.builds(Transport, st.just(a), st.just(b), durations), max_size=1),
        ),
    )
