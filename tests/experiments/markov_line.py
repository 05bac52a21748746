"""A saturated line of machines with exponential times: as a scenario, and as a Markov chain."""

from functools import cache

import numpy as np

import simfactory as sf


def line(means, parts):
    """Return machines M1, M2 and so on. Those of the group ``fed`` have a store before them."""
    names = [f"M{k + 1}" for k in range(len(means))]
    machines = [
        sf.Machine(name, group="fed" if k else None, input_store=0, output_store=0)
        for k, name in enumerate(names)
    ]
    steps = [
        sf.Operation(name, {name: sf.Distribution("exponential", mean=mean)})
        for name, mean in zip(names, means, strict=True)
    ]
    return sf.Scenario(machines, [sf.Job("part", steps, copies=parts)])


@cache
def exact_throughput(means, stores):
    """Solve the chain of three machines, which block after their work.

    A state counts the parts that the first machine has finished and the second has not, and the
    same for the second and third. Each count is at most the store, the part at work, and the part
    that blocks the machine before.
    """
    first, second, third = (1 / mean for mean in means)
    full_a, full_b = (places + 2 for places in stores)
    # A blocked second machine holds a part that counts in b, and has no room for one of a.
    states = [(a, b) for b in range(full_b + 1) for a in range(full_a + (b < full_b))]
    number = {state: k for k, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for (a, b), k in number.items():
        if (a + 1, b) in number:
            rates[k, number[a + 1, b]] = first
        if a and b < full_b:
            rates[k, number[a - 1, b + 1]] = second
        if b:
            rates[k, number[a, b - 1]] = third
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(len(states))[0])
    return third * sum(share for (_, b), share in zip(states, shares, strict=True) if b)
