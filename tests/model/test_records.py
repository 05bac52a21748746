from simfactory.model.records import record


def test_records_are_typed_and_separate():
    class Tally:
        count: int
        share: float

    one, other = record(Tally), record(Tally)
    one.count, one.share = 2**62 + 1, 0.5
    assert (one.count, one.share, other.count) == (2**62 + 1, 0.5, 0)
