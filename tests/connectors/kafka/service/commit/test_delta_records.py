import pytest

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.batches import build_batches, encode_headers
from connectors.kafka.service.commit.delta_records import delta_batches
from stream_sparsifier import Sparsifier

TOPIC = Topic("deltas", b"", 1, 1000, True, False, 0, 0)
CLAIM = encode_headers([(b"name", b"value")])


@pytest.mark.parametrize("partition", [0, 123])
@pytest.mark.parametrize("first_headers", [None, CLAIM])
def test_the_batches_are_those_of_the_commits_messages(partition, first_headers):
    sparsifier = Sparsifier(partition=partition)
    ops = set()
    for step in range(5):
        for number in range(20 * (step < 4)):
            sparsifier.insert(number, [f'line\n"id":"{number}', step * (number % 2)], weight=1 + step * (number % 3))
        commit = sparsifier.commit()
        ops |= {delta.op for delta in commit}
        keys = [key for key, _ in commit.messages()]
        values = [value for _, value in commit.messages()]
        headers = first_headers and [first_headers] + [encode_headers([])] * (len(keys) - 1)
        assert delta_batches(TOPIC, 0, commit, first_headers) == build_batches(TOPIC, 0, keys, values, headers)
    assert ops == {"add", "update", "remove"}
