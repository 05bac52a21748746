"""Short ways to write small shops, schedules and traces in tests."""

import simfactory as sf

NO_STORES = {"input_store": 0, "output_store": 0}


def job(name, route, **options):
    """Return a job from a route such as ``"A:2 B:3"``, whose operations are named a, b, c."""
    steps = (step.split(":") for step in route.split())
    operations = [
        sf.Operation("abcdefghijklmnop"[k], {m: time}) for k, (m, time) in enumerate(steps)
    ]
    return sf.Job(name, operations, **options)


def machines(names, **options):
    return [sf.Machine(name, **options) for name in names]


def rows(text):
    """Return a schedule from rows such as ``"J1,a,A,0 J1,b,B,2"``."""
    return sf.Schedule(row.split(",") for row in text.split())


def story(result):
    """Return a whole trace, a line for each operation.

    ``J1.a A in 0 setup 0-1 work 1-3 out 5 gone 7`` gives the part's arrival, the setup, the work,
    and when the part left the machine and its output store. Times that add nothing are left out.
    """
    lines = []
    for row in result.trace.itertuples():
        words = [f"{row.job}.{row.operation}"]
        if row.start != row.start:
            lines.append(f"{words[0]} never")
            continue
        words.append(row.machine)
        if row.arrival != row.start:
            words.append(f"in {row.arrival:g}")
        if row.setup_start == row.setup_start:
            words.append(f"setup {row.setup_start:g}-{row.setup_end:g}")
        words.append(f"work {row.start:g}-{row.finish:g}")
        if row.departure != row.finish:
            words.append(f"out {row.departure:g}" if row.departure >= 0 else "stuck")
        if row.cleared > row.departure:
            words.append(f"gone {row.cleared:g}")
        lines.append(" ".join(words))
    return lines


def faults(result):
    """Return each violation as (kind, job, operation, machine, time, amount)."""
    return [(v.kind, v.job, v.operation, v.machine, v.time, v.amount) for v in result.violations]
