import threading

import pytest

from simfactory.optimizers.common.threads import side_by_side


def test_a_round_runs_all_items_at_once_and_waits_for_them():
    meeting, logs = threading.Barrier(3, timeout=30), [[], [], []]
    with side_by_side(lambda log: log.append(meeting.wait()), logs) as run_round:
        for done in (1, 2):
            run_round()
            assert [len(log) for log in logs] == [done] * 3


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), side_by_side(lambda n: 1 / n, [1, 0]) as run_round:
        run_round()
