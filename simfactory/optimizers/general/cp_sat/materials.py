"""Materials: stock never falls below 0.

Each is a cumulative whose capacity is all that will ever come in. What has not come yet takes up
its share from time 0 until it does, and what is consumed takes up its share from then on. Unlike
the solver's reservoir, this needs no literal for each pair of operations.
"""

from collections import defaultdict

from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.variables import Term


def add_materials(builder: ModelBuilder) -> None:
    shop = builder.shop
    takers: defaultdict[int, dict[int, int]] = defaultdict(dict)
    givers: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for operation, step in enumerate(shop.operations):
        for users, amounts in ((takers, step.consumes), (givers, step.produces)):
            for material, amount in amounts:
                users[material][operation] = amount
    for material, taken in takers.items():
        builder.check_time()
        if sum(taken.values()) > shop.materials[material].stock:
            _add_material(builder, material, taken, givers[material])


def _add_material(
    builder: ModelBuilder, material: int, taken: dict[int, int], given: dict[int, int]
) -> None:
    spec, model = builder.shop.materials[material], builder.model
    # Work of no length takes before it gives, so each instant is then divided into moments.
    moments = 2 * builder.moves + 2 if builder.turn.keys() & given.keys() else 1
    last = (builder.horizon + 1) * moments
    periods: list[tuple[Term, Term, int]] = [(0, t * moments, n) for t, n in spec.receipts]
    periods += ((0, _moment(builder, k, moments, is_end=True), n) for k, n in given.items())
    capacity = spec.stock + sum(amount for *_, amount in periods)
    periods += ((_moment(builder, k, moments, is_end=False), last, n) for k, n in taken.items())
    intervals = [model.new_interval_var(begin, end - begin, end, "") for begin, end, _ in periods]
    model.add_cumulative(intervals, [amount for *_, amount in periods], capacity)


def _moment(builder: ModelBuilder, operation: int, moments: int, *, is_end: bool) -> Term:
    """Within an instant, work ends, then work of no length passes in turn, then work starts."""
    time = (builder.end if is_end else builder.start)[operation]
    if moments == 1:
        return time
    usual = time * moments + (0 if is_end else moments - 1)
    if operation not in builder.turn:
        return usual
    model, moment = builder.model, builder.integer(0, (builder.horizon + 1) * moments - 1)
    in_turn = time * moments + 2 * builder.turn[operation] + 1 + is_end
    for machine, is_on in builder.on[operation].items():
        lasts = builder.shop.operations[operation].times[machine]
        model.add(moment == (usual if lasts else in_turn)).only_enforce_if(is_on)
    return moment
